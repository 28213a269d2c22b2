"""The problem as solvers see it: tables of values, losses, conflicts and cables, built once from a case.

Start at `model.py`. The other files each build one of its tables.
"""
