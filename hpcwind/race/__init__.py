"""Ranks, child processes, the board of best design and bound, and checkpoints."""
