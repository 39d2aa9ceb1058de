"""From a model to a positive problem, and its duals back."""
