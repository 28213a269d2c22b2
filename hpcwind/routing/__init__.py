"""The cheapest cables for turbines whose places are given: by annealing, with lower bounds, and exactly.

Cables form a *tree* on each substation. A turbine's one outgoing cable ends at its *parent*, and its *load*
is the number of turbines whose power it carries. A *feeder* is a cable into a substation, with all behind it.
"""
