modes:
  fan:
    fpe: {1h: 0.1, 60min: 0.2}
# => 3: fan: fpe: episodes "1h" and "60min" start at the same time
