"""The plan of work: what it adds, how it could add less, and how a running plant keeps it."""
