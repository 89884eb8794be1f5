# yaml-language-server: $schema=../docs/model.schema.json
# An overhead projector, after Désinde, Flaus and Ploix (2006): with the fan stuck, the bulb burns out in 20 minutes.
format: 1
name: projector
modes:
  fan_stuck:
    resource: fan
    label: Fan stuck
    fpe: {1000h: 0.3, 3000h: 0.7, 5000h: 1}
  cables_broken:
    resource: cables
    label: Cables broken
    fpe: {10000h: 0.3, 50000h: 0.4}
  no_ventilation:
    function: ventilate
    label: No ventilation
    cause: fan_stuck
  no_power:
    function: supply power
    label: No power
    severity: 1
    cause: cables_broken
  bulb_burnt:
    resource: bulb
    label: Bulb burnt out
    severity: 4
    cause:
      and:
        - delay: {of: no_ventilation, by: 20min}
        - not: no_power
actions:
  unplug:
    label: Unplug the projector
    sets: {no_power: true}
