"""The prover for leases: a semidefinite relaxation, with branching.

In one direction, only a few sites can wake a turbine much. The relaxation follows the joint state of each
such group, so it has their wakes exactly.

- `groups.py` chooses the groups, with `upwind.py` and `site_sets.py`, and `wake_prices.py` prices them.
- `program.py` relaxes a node to a conic program. Its rows are in `frame.py`, `cables.py` and `arcs.py`.
- `solver.py` finds good dual prices, with `steps.py` and `projection.py`. It stands on a `point.py`, and
  `warm_start.py` carries that from a node to its children.
- `certificate.py` turns any such prices into a valid bound.
- `ledger.py` keeps the tree of nodes. `bounder.py` works on one, and `branching.py` says how to split it.
- `worker.py` is the racer, and `polish.py` makes designs of the nodes' solutions.

docs/algorithm.md has the reasons. Here z[i] is 1 if site i is built, and 0 if it is not.
"""
