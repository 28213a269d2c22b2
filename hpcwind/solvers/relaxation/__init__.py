"""The prover for leases on which many of the positions are built: a semidefinite relaxation, with branching.

There a turbine's wakes differ little between layouts, so simple curves under its loss are nearly exact.

- `wake_prices.py` turns them into prices for pairs and triples of sites, with `upwind.py` and `shapes.py`.
- `program.py` relaxes those products, and the cables, to a conic program.
- `solver.py` finds good dual prices for it, and `certificate.py` turns any such prices into a valid bound.
- `ledger.py` keeps the tree of nodes, and `bounder.py` works on one.

docs/algorithm.md has the reasons. Here z[i] is 1 if site i is built, and y[i, j] stands for z[i] × z[j].
"""
