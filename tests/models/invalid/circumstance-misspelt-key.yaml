circumstances:
  storm: {multiplys: {grid: 10}}
modes:
  grid: {probability: 0.1}
# => 2: storm: multiplys: unknown key "multiplys"; did you mean "multiplies"?
