modes:
  fan:
    severty: 3
# => 3: fan: severty: unknown key "severty"; did you mean "severity"?
