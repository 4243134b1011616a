"""The models of a scoring run: loading them, holding them against a recording, and predicting with them."""
