"""The problem in the user's terms: a case, a design and a result.

The types are frozen, and check their own values. docs/problem.md defines what they mean.
"""
