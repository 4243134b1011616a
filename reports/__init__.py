"""Figures and HTML from finished results. Nothing here computes a result."""
