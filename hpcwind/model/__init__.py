"""The problem as solvers see it: tables on the sites, the energy and the cables, built once from a case.

Start at `model.py`. Some imports stand within functions, because they load numba. That takes a second, and
rank 0 does not need it.
"""
