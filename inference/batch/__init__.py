"""Scoring many recordings: what to do, where to run it, and the cohort table."""
