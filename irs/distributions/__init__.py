"""Distributions of the gains and of their sums, in units of the mean gain of one element."""
