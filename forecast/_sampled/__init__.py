"""Forecasts by simulated paths of the stock."""
