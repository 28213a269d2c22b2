"""The exact racer: branch and bound over layouts, with the cables laid only for the few that survive.

The sites are put in an *order*, and a depth-first *walk* chooses them in that order. An *iteration* of the
search visits every layout that might beat an NPV *level*; when it ends, that level is the new bound. A
*ceiling* is an upper bound on the NPV for one number of turbines.

Read `tables.py` for the terms of the bound, `walk.py` for the search, and `ledger.py` for how it is shared.
docs/algorithm.md has the proofs.
"""
