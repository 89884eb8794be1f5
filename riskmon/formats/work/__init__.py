"""A plan of work, as planners export it."""
