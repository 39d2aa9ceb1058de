"""From a general LP to a positive one, and its duals back."""
