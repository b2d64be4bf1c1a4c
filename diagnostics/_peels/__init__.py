"""Refits without the last years, and the checks that rest on them."""
