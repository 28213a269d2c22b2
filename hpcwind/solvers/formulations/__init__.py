"""The paper's mixed-integer programs, built in Pyomo, and the racers that hand them to outside solvers.

Numbers in brackets are the paper's equations; see docs/formulations.md.
"""
