"""SciPy, CVXPY, PuLP and Pyomo. Each builds a general LP, and none knows of the methods."""
