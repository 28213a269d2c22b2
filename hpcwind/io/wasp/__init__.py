"""WAsP's files of turbines and wind."""
