"""Searches for a procedure's best settings."""
