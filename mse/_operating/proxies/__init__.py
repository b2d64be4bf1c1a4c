"""Fmsy and its proxies, from a life history or from surveys (WKLIFE X)."""
