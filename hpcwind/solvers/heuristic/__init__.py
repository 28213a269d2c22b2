"""The racer that finds good designs, by simulated annealing of the layout and the cables together.

`annealer.py` is one run, and `restarts.py` a sequence of them. `sites/`, `free/` and `patterns/` are the
placements.
"""
