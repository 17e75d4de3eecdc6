# For docker-compose.yml. docs/alerts.md says what to change for an embedded service.
global:
  scrape_interval: 30s
  scrape_timeout: 20s
  evaluation_interval: 1m

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

# The shipped `token` is the public default. start.sh puts HAULWATCH_TOKEN in a copy of it.
scrape_configs:
  - job_name: haulwatch
    authorization: { credentials_file: token }
    static_configs:
      - targets: ["service:8080"]

  - job_name: haulwatch-worker
    authorization: { credentials_file: token }
    # Compose's DNS answers with the address of every replica.
    dns_sd_configs:
      - { names: [worker], type: A, port: 8080 }
