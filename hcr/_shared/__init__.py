"""What `mse` and `assessment` may use of `hcr`, beyond its public names.

None of it is promised to users. docs/engine.md says how it is enforced.
"""
