"""What follows from a fit: derived quantities, checks, comparisons of models, and forecasts."""
