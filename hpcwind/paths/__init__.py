"""The courses of cables around obstacles: how long a cable is, where it runs, and what it meets.

A *path* is always such a course. All is in a form that kernels can use; the verifier has its own.
"""
