"""The placement anywhere in an area: its moves, and its running account of the wake loss."""
