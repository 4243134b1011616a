"""Suspect labels: stretches, clocks and axes that disagree with what was learned from other participants."""
