"""SciPy, CVXPY, PuLP and Pyomo. Each builds a model, and none knows of the methods."""
