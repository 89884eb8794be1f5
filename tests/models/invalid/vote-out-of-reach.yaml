modes:
  a:
  top: {cause: {vote: {at_least: 3, of: [a, a]}}}
# => 3: top: at_least is 3, but there are only 2 inputs
