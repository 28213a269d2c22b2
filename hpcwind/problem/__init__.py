"""The problem's frozen, self-validating types."""
