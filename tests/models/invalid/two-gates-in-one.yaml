modes:
  fan:
  hot:
    cause: {or: [fan], not: fan}
# => 4: hot: a cause is a mode's name or one gate (or, and, not, xor, vote, delay, sustained, memory, loses), not a mapping with the keys "or, not"
