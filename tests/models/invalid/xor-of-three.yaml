modes:
  a:
  top: {cause: {xor: [a, a, a]}}
# => 3: top: needs at most 2 item(s)
