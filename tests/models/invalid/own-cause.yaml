modes:
  hot: {cause: {memory: {of: hot, for: 1h}}}
# => 2: hot: cycle: hot -> hot
