"""Cables for a fixed layout: heuristic, bounds and exact."""
