"""Columns on demand: the masters, which hold the columns found so far. `run.generation` has the loop over them."""
