"""How far a model can be trusted: whether it applies, which epochs are unfamiliar, and how probable each class is."""
