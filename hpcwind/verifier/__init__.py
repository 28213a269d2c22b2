"""The judge of every design. It works from coordinates and shares no wake code with the solvers."""
