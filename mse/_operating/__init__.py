"""The operating models: the true stocks of a simulation."""
