modes:
  fan: {exponential: {rate: 1e-3}}
# => 2: fan: exponential.rate: rate "0.001" has no unit: write "0.001/h"
