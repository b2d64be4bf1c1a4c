"""The ICES decision tree, which chooses between the model and the empirical rules."""
