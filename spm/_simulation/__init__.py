"""Stocks that are simulated from the model."""
