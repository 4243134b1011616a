"""Simulated device files and cohorts, for the tests and the benchmarks."""
