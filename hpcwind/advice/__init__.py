"""Warnings of what is allowed, but is probably not what the user wants. None of them changes an answer.

| About | File |
| --- | --- |
| a case | `unusual_values.py`, `wrong_units.py` |
| a layout of the user's | `given_layouts.py` |
| a design that was found | `missing_rules.py` |
| a run | `short_searches.py` |

The readers in `io` warn of what concerns one file, such as a column that is not used.
"""
