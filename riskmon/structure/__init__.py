"""Structural properties of a process graph, as Boolean causes."""
