"""A plant's existing signals, turned into events."""
