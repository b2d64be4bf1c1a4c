"""Several assessments of one stock, side by side."""
