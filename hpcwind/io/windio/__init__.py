"""The windIO format, in and out."""
