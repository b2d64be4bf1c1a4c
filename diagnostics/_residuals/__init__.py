"""Residuals, and their tests."""
