"""The wind, the turbine and the wake parameters. Start at `scenarios.py`, which joins wind and prices."""
