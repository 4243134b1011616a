"""The learned shape features of Kheirkhahan et al. (2018)."""
