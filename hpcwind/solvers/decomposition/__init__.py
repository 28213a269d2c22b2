"""The exact search over layouts; docs/algorithm.md has the arguments."""
