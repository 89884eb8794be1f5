# The daemon's config in compose.yaml. Its password and tokens come from secrets/riskmon.env.
format: 1
plants:
  - {model: /models/projector.yaml, age: 2000h}
mqtt:
  url: mqtts://mosquitto:8883
  username: riskmon
  ca_file: /run/secrets/broker.crt
alertmanager: http://alertmanager:9093
