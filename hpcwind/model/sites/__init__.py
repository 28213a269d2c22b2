"""The tables on where turbines stand. Start at `tables.py`."""
