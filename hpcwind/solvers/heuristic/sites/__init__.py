"""The placement on candidate sites: its moves, and its running account of the wake loss."""
