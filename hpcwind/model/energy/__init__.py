"""The tables on what wakes cost. Start at `tables.py`."""
