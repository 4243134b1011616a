"""Forest, HMM, METs, validation, metrics and the model file."""
