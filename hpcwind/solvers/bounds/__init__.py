"""Bounds on the NPV that need no search."""
