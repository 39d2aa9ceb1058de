"""The simplex method, and the crossover to it from a nearly optimal point. docs/exact.md defines the terms."""
