"""The analyses of a scored cohort."""
