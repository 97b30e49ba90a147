"""Simulation studies: their designs, the runner, and the measures of error."""
