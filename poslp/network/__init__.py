"""Networks with demands, the LPs over their paths, and shortest paths."""
