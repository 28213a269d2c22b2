"""The child processes of one rank. Start at `supervisor.py`."""
