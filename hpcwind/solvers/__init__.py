"""Racers behind one protocol. They know no MPI."""
