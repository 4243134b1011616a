"""Labelled studies: their files, labels and feature tables."""
