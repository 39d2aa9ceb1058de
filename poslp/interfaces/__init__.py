"""SciPy, CVXPY and PuLP. Each builds a general LP, and none knows of the methods."""
