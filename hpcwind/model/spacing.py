"""The test of `problem/spacing.py`, compiled for kernels to call."""

from hpcwind.base.compiled import inlined
from hpcwind.problem import spacing

is_too_close = inlined(spacing.is_too_close)
