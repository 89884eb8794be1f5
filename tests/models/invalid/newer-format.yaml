format: 2
modes:
  fan:
# => 1: format: format "2" is not one that this riskmon reads; it reads format 1
