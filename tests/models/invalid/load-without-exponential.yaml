modes:
  pump: {probability: 0.1, load: {min: 0, max: 1}}
# => 2: pump: "load" needs an exponential law
