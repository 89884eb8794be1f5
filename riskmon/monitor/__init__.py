"""A plant's state and alarms. Nothing here reads a clock or a socket."""
