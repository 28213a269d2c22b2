"""Columns of numbers from CSV and TSV files as people save them. The formats build on this."""
