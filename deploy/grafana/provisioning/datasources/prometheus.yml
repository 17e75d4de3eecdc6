apiVersion: 1
datasources:
  - name: Prometheus
    uid: haulwatch-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    editable: false
    jsonData:
      # Prometheus's scrape interval, from which Grafana works out its window for rates.
      timeInterval: 30s
