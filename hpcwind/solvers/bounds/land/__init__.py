"""The bound on land: a linear program that knows the resources, the spacing and each place's own wind.

Start at `bound.py`.
"""
