"""The Laplace fit: the search for the optimum, the result and its standard errors."""
