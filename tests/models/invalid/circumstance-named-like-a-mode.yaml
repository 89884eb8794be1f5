circumstances:
  filling:
modes:
  filling:
# => 2: filling: a mode has this name too
