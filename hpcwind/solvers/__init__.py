"""The *racers*: the solvers that a run sets on one problem at the same time.

Each finds designs, or proves bounds, or both. `protocol.py` says what a racer is, and `registry.py` lists
them. They read a `Model`, and know nothing of MPI.

`decomposition/` and `relaxation/` are our two provers, and `formulations/` has the programs for others.
"""
