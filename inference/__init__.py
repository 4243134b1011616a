"""Scoring recordings, and the statistics of scored cohorts."""
