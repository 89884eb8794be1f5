# A config to start from: `riskmon serve --config riskmon.yaml`. Paths are relative to this file.
format: 1

plants:
  - model: model.yaml
    # How long the plant has run at the first start. Or give `origin`, the time at which it was new.
    age: 1000h
    # Signals that your plant publishes already:
    # bindings:
    #   - {topic: plant/duty-pump/tripped, mode: duty_pump_failed, present: 1, absent: 0}

# The embedded broker is for trying riskmon out. For a real plant, name your own: mqtt://HOST:1883.
mqtt: embedded
http: 127.0.0.1:8080
data: riskmon-data

alarms:
  warning: 24h # a danger this near is a warning
  critical: 1h
