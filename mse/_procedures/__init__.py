"""The procedures that a simulation can test."""
