"""Where a job's output goes: its folder, whose files it may replace, and the terminal."""
