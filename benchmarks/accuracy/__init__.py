"""How often the answers are right, over many simulated data sets."""
