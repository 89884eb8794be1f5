name: empty
# => 1: modes: is missing
