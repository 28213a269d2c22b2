"""What every other package needs: errors, safe file writing, the machine's limits, and compiling kernels.

A *kernel* is a function that numba compiles to machine code. The searches' inner loops are kernels.
"""
