modes:
  top: {cause: {or: []}}
# => 2: top: needs at least 1 item(s)
