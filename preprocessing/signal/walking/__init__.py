"""Counting steps, with no labels and no model of the user's. `docs/methods.md` gives the method and its limits.

The signal is thinned to 10 Hz (`thinning`). Every 2 s, a window of it gives two spectra that no turn or mirroring of
the axes can change (`spectra`). They give the likeliest cadence (`cadence`), and the probability that the wearer is
walking at it (`gate`). Steps are that cadence, summed over the walks (`counting`). All that was learned is in
`weights.json`.
"""
