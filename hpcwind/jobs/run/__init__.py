"""One run of the solvers, from what the user gave it to its audited result. Start at `solve.py`."""
