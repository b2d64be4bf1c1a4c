"""What every package may use: errors, display, progress, safe writing and compiled kernels."""
