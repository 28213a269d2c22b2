"""Running racers side by side, in child processes on any number of MPI ranks.

Rank 0 keeps the *board*, with the best verified design and the best bound, and writes the checkpoints. Start
at `coordinator.py`. This package names no solver: it asks each `Racer` what it needs.
"""
