"""Training runs, recipes, tuning, comparison, tracking, and public and simulated data."""
