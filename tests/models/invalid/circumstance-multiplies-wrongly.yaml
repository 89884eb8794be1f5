circumstances:
  storm:
    multiplies:
      gird: 10
      dark: 2
      fuse: -1
modes:
  grid: {probability: 0.1}
  fuse: {probability: 0.1}
  dark: {cause: grid}
# => 4: storm: multiplies.gird: unknown mode "gird"; did you mean "grid"?
# => 5: storm: multiplies.dark: "dark" has no prior or frequency of its own to multiply
# => 6: storm: multiplies.fuse: must be greater than or equal to 0, not "-1"
