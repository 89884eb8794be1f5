circumstances:
  filling:
modes:
  spill: {cause: filling}
actions:
  mend: {repairs: [filling]}
# => 6: mend: repairs: "filling" is a circumstance, which neither fails nor is repaired
