circumstances:
  filling: {group: duty, default: true}
  draining: {group: duty, default: true}
modes:
  spill: {cause: filling}
actions:
  both: {sets: {filling: true, draining: true}}
# => 3: draining: default: "filling" is on by default already, and the two share a group
# => 7: both: sets.draining: it turns "filling" on too, and the two share a group
