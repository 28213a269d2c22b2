"""Layouts and cables that the user gives: reading them, fitting them to a case, and valuing them."""
