"""Whole jobs: a race together with its output folder."""
