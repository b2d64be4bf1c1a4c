"""Management strategy evaluation: test and tune a rule in closed loop."""
