"""From a file to a feature table."""
