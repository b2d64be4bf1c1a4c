"""Forecasts by the delta method, whose uncertainty is normal on the log scale."""
