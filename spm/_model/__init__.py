"""What the assessor assumes: the model's settings and its priors."""
