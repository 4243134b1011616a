"""A recording as an unbroken row of slots: trimming it, and imputing what was not observed."""
