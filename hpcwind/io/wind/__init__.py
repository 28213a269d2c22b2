"""Wind climates from tables: sectors, frequencies and measured records."""
