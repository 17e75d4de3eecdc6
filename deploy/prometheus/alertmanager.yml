# Alerts show on Alertmanager's page. To be told of them, fill in the receivers: see docs/alerts.md.
route:
  receiver: operators
  group_by: [alertname]
  group_wait: 1m
  group_interval: 5m
  repeat_interval: 12h
  routes:
    - matchers: ['audience="planner"']
      receiver: planners
      # Orders that open and close while an undated log streams in are gone by then.
      group_wait: 5m
      group_interval: 15m
      repeat_interval: 24h

receivers:
  - name: planners
  - name: operators

# One cause, one message.
inhibit_rules:
  - source_matchers: ['alertname=~"HaulwatchStoreDown|HaulwatchBrokerDown"']
    target_matchers: ['alertname=~"HaulwatchNoWorker|HaulwatchIntakeStalled|HaulwatchIntakeLagging"']
  - source_matchers: ['alertname="HaulwatchNoWorker"']
    target_matchers: ['alertname="HaulwatchIntakeStalled"']
  - source_matchers: ['alertname="HaulwatchIntakeStalled"']
    target_matchers: ['alertname="HaulwatchAssetSilent"']
