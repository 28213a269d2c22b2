"""How long a cable is, where it runs, and what it meets, in a form that kernels can use."""
