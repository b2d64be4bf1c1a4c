"""A stock and its series."""
