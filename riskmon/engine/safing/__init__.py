"""Safing plans: which actions avert a danger, and by when they must be started."""
