"""Turbines from a table of their curves, or from a FLORIS file."""
