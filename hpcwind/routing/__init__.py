"""The cheapest cables for turbines whose places are given: by annealing, with lower bounds, and exactly.

Cables form a *tree* on each substation. A turbine's one outgoing cable ends at its *parent*, and its *load*
is the number of turbines whose power it carries. A *feeder* is a cable into a substation, with all behind it.
One that does not branch is a *string*, and an open *link* joins two strings into a *ring*. A *detour* takes a
cable around turbines and other cables.

Start with `anneal.py` for the search, `dual_prices.py` for the bound, and `exact.py` for the MILP.
"""
