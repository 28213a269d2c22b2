"""The case file. `schema.py` has its keys, `file.py` reads the whole, and the others read a section each."""
