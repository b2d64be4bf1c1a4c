"""What `hcr` and the packages above it may use of `forecast`, beyond its public names.

None of it is promised to users. docs/engine.md says how it is enforced.
"""
