"""The MPI ranks, which rank 0 uses as one machine. Start at `team.py`."""
