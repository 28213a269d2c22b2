"""What tells one problem from another: its hash, and the optional features that it uses."""
