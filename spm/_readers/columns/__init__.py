"""Third step: what each column is, by its heading and its values."""
