"""Many cases and parameter sweeps."""
