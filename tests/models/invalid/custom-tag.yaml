modes:
  fan: !include fan.yaml
# => 2: YAML tag "!include" is not supported; quote text with a !
