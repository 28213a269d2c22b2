"""The placements on a grid and in rows.

They are free placement with every move snapped to a lattice (`free/lattice.py`), and with one more move,
which deforms the lattice (`moves.py`). `starts.py` proposes lattices, and `search.py` races them.
"""
