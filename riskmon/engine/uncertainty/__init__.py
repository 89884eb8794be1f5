"""How far a mode's figures could be from their point values, given how well the failure data is known."""
