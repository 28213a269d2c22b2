"""The cables, the substations and the ground between them. Start at `cabling.py`."""
