"""The sparse wake tensor, its HDF5 store and the loss tables."""
