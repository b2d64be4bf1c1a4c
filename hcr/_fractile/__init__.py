"""The rules that work on the model's forecast, and their advice."""
