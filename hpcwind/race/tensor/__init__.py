"""Computing the wake tensor on all the ranks, before the solvers start."""
