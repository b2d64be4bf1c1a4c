"""One assessment of one stock."""
