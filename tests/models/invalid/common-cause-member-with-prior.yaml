modes:
  a: {probability: 0.1}
  b:
common_causes:
  pumps: {model: beta, members: [a, b], factors: [0.1], probability: 0.01}
# => 5: pumps: members: "a" has a prior of its own; a member takes the group's
