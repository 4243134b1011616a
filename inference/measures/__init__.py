"""The values that each epoch gets."""
