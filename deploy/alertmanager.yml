route:
  receiver: control-room
  group_by: [alertname, plant, group]
  # The default waits, 30 s and 5 min, would come off the time left to act.
  group_wait: 0s
  group_interval: 10s
  repeat_interval: 1h

receivers:
  # Nobody is told anything until this has an email_configs, a pagerduty_configs or the like.
  - name: control-room
