"""The files that comparisons write: moves, proofs and matrices."""
