"""Outlines, points and depths from GIS files, and their projection."""
