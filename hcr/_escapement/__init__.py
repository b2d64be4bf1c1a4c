"""The escapement strategy for a short-lived stock that is assessed by age and season."""
