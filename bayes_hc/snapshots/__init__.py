"""Fitting when changes are hidden: snapshots, imperfect tests, and times that are known only to a period."""
