"""How far a model can be trusted on a new recording."""
