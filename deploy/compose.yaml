# Run ./make-secrets first. See docs/operations.md.
name: riskmon

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

services:
  riskmon:
    <<: *service
    build: {context: .., dockerfile: deploy/Dockerfile}
    init: true
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    stop_grace_period: 20s
    env_file: [./secrets/riskmon.env]
    secrets: [broker.crt]
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ./riskmon.yaml:/etc/riskmon/riskmon.yaml:ro
      - ../config:/models:ro
      - riskmon:/var/lib/riskmon
      - riskmon-cache:/var/cache/riskmon
    depends_on: [mosquitto, alertmanager]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    secrets: [broker.crt, broker.key, broker.passwords]
    ports: ["8883:8883"]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data

  # Prometheus and Alertmanager have no login, so they publish no port: see them through Grafana.
  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.4
    secrets: [viewer.token]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.27.0
    volumes:
      - ./alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *service
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana.password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    secrets: [grafana.password]
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasources.yml:/etc/grafana/provisioning/datasources/riskmon.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/riskmon.yml:ro
      - ./grafana/riskmon.json:/etc/grafana/dashboards/riskmon.json:ro
      - grafana:/var/lib/grafana

secrets:
  broker.crt: {file: ./secrets/broker.crt}
  broker.key: {file: ./secrets/broker.key}
  broker.passwords: {file: ./secrets/broker.passwords}
  viewer.token: {file: ./secrets/viewer.token}
  grafana.password: {file: ./secrets/grafana.password}

volumes:
  riskmon:
  riskmon-cache:
  mosquitto:
  prometheus:
  alertmanager:
  grafana:
