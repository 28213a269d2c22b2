"""Quick proofs that a case has no design, which need no solver."""
