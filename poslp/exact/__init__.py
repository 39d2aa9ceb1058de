"""From a nearly optimal point to an optimal vertex. docs/exact.md describes the method and defines its terms."""
