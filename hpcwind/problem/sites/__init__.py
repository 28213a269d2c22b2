"""Where turbines may stand, and the rules on their places. Start at `placement.py`."""
