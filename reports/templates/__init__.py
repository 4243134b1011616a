"""The page and its style sheet."""
