"""One call of `solve`: its options, its stages, its limits and its log."""
