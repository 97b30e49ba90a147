"""Estimators: from a rate table to rates with uncertainty."""
