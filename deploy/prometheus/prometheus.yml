global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: riskmon
    authorization:
      credentials_file: /run/secrets/viewer.token
    static_configs:
      # List every daemon, standbys too.
      - targets: ["riskmon:8080"]
