"""What a race keeps in its folder while it runs: checkpoints, and a lock."""
