"""Machine code for a kernel, made by LLVM from what JAX has traced. docs/engine.md says why.

Nothing here knows of the model. `reader` turns JAX's StableHLO into a `graph`, `schedule` groups
its operations into loops, `writer` writes those as LLVM's text, and `library` compiles it.
"""
