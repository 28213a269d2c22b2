"""Simulated annealing of turbines that may stand anywhere, together with their cables."""
