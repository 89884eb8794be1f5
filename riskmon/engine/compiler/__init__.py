"""Turns a Boolean circuit into a decision diagram. `compilation.compile_circuit` is the way in."""
