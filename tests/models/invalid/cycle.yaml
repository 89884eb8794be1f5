modes:
  hot: {cause: dry}
  dry: {cause: {or: [leak, {delay: {of: boiling, by: 1h}}]}}
  boiling: {cause: hot}
  leak:
# => 4: boiling: cycle: hot -> dry -> boiling -> hot
