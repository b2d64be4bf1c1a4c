"""Other start values, and the other optima that they reach."""
