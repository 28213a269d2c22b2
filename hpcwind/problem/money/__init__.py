"""The prices, the objective, and the figures that projects are compared by."""
