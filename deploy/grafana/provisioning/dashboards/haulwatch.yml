apiVersion: 1
providers:
  - name: haulwatch
    type: file
    disableDeletion: true
    options:
      path: /etc/grafana/dashboards
