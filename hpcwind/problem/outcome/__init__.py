"""What a design is worth, and what a run reports."""
