circumstances:
  filling: {default: yes}
modes:
  spill: {cause: {not: filing}}
# => 2: filling: default: expected true or false, not "yes"
# => 4: spill: unknown mode "filing"; did you mean "filling"?
