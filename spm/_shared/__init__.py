"""What the other packages may use of `spm`, beyond its public names.

None of it is promised to users. docs/engine.md says how it is enforced.
"""
