modes:
  a:
  top: {cause: {memory: {of: a, during: [1h, 5h], over: [4h, 9h]}}}
# => 3: top: "over" cannot start before "during" ends
