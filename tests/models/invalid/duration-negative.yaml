hold: -1h
modes:
  fan:
# => 1: hold: duration "-1h" is negative
