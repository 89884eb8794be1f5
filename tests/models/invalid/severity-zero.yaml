modes:
  fan: {severity: 0}
# => 2: fan: severity: must be greater than 0, not "0"
