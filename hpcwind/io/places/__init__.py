"""Points, outlines and depths in the case's metres.

Each file here chooses the reader for its file's format.
"""
