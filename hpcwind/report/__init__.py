"""Plots, the page and the text summary."""
