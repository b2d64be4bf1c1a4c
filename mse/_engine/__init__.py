"""Array code of the closed loop. Replicates are on the last axis of every array."""
