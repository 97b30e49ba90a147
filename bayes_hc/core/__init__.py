"""Immutable values: models, networks, trajectories and rate tables. No files and no PyMC."""
