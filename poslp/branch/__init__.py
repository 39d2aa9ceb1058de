"""Branch and cut. It steers a tree that the judge owns, so nothing here is trusted."""
