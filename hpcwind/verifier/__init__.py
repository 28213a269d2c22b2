"""The judge of every design: whether it keeps the rules, and what it is worth.

It works from coordinates, with wake formulas and a path search of its own. So a fault in a solver's tables
cannot hide here.
"""
