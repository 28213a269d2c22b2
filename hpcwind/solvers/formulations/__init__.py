"""The paper's formulations in Pyomo, and the solvers that take them."""
