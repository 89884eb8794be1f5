modes:
  fan:
    fpe:
      1000h: 0.3
      3000h: 70
# => 5: fan: fpe.3000h: probability 70 is outside [0, 1]
