"""The user's own yield model: loading it, calling it, and valuing designs with it. Start at `model.py`."""
