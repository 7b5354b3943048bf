"""One file per scheme: its parameters, its sampler and its formulas."""
