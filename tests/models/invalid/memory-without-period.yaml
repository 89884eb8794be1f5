modes:
  a:
  top: {cause: {memory: {of: a}}}
# => 3: top: give either "during" (a fixed period) or "for" (a sliding one)
