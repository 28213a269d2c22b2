"""Simulated annealing of layout and cables together."""
