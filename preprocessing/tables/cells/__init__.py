"""The only parsers of what a person typed in a table: missing values, numbers, switches, times and durations.

Each decides a column at a time, because one cell seldom shows which convention its writer kept.
"""
