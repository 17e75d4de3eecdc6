# Alerts that fire within minutes or hours. Instances a and b share one store.
rule_files: [../rules.yml]
evaluation_interval: 1m

tests:
  - name: an overdue order fires once, those past the cap too, and clears when it is completed
    interval: 1m
    input_series:
      - series: 'haulwatch_alert_overdue_orders{instance="a", asset="T07", component="engine"}'
        values: _x4 1x5 stale
      - series: 'haulwatch_alert_overdue_orders{instance="b", asset="T07", component="engine"}'
        values: _x4 1x5 stale
      - series: 'haulwatch_alert_overdue_orders{instance="a", component="engine"}'
        values: _x4 3x5 stale
      - series: 'haulwatch_alert_overdue_orders{instance="b", component="engine"}'
        values: _x4 3x5 stale
      - series: 'haulwatch_store_up{instance="a"}'
        values: 1x20
      - series: 'haulwatch_store_up{instance="b"}'
        values: 1x20
    alert_rule_test:
      - { eval_time: 2m, alertname: HaulwatchOrderOverdue, exp_alerts: [] }
      - eval_time: 6m
        alertname: HaulwatchOrderOverdue
        exp_alerts:
          - exp_labels: { severity: warning, audience: planner, asset: T07, component: engine }
            exp_annotations:
              summary: "T07: work on engine is overdue"
              description: &OrderOverdue Take the asset in, then complete the order. If it can wait, cancel it until a date.
          - exp_labels: { severity: warning, audience: planner, component: engine }
            exp_annotations:
              summary: "Further overdue orders on engine: 3"
              description: *OrderOverdue
      - { eval_time: 12m, alertname: HaulwatchOrderOverdue, exp_alerts: [] }

  - name: an outage of the store fires, and resolves no order
    interval: 1m
    input_series:
      - series: 'haulwatch_alert_overdue_orders{instance="a", asset="T07", component="engine"}'
        values: 1x4 stale
      - series: 'haulwatch_alert_overdue_orders{instance="b", asset="T07", component="engine"}'
        values: 1x4 stale
      - series: 'haulwatch_store_up{instance="a"}'
        values: 1x4 0x20 1x5
      - series: 'haulwatch_store_up{instance="b"}'
        values: 1x4 0x20 1x5
    alert_rule_test:
      - { eval_time: 6m, alertname: HaulwatchStoreDown, exp_alerts: [] }
      - eval_time: 20m
        alertname: HaulwatchStoreDown
        exp_alerts:
          - exp_labels: { severity: critical, audience: operator }
            exp_annotations:
              summary: "haulwatch's store does not answer"
              description: &StoreDown No event is stored and no order raised. Check the database and its disk.
      - eval_time: 20m
        alertname: HaulwatchOrderOverdue
        exp_alerts:
          - exp_labels: { severity: warning, audience: planner, asset: T07, component: engine }
            exp_annotations:
              summary: "T07: work on engine is overdue"
              description: *OrderOverdue
      - { eval_time: 28m, alertname: HaulwatchStoreDown, exp_alerts: [] }
      - { eval_time: 28m, alertname: HaulwatchOrderOverdue, exp_alerts: [] }

  - name: a failure is likely from one chance in two
    interval: 1m
    input_series:
      - series: 'haulwatch_alert_failure_risk_ratio{instance="a", asset="T07", component="engine"}'
        values: 0.49x4 0.6x4 stale
      - series: 'haulwatch_alert_failure_risk_ratio{instance="b", asset="T07", component="engine"}'
        values: 0.49x4 0.6x4 stale
      - series: 'haulwatch_alert_failure_risk_ratio{instance="a", component="engine"}'
        values: 0.3x4 0.55x4 stale
      - series: 'haulwatch_alert_failure_risk_ratio{instance="b", component="engine"}'
        values: 0.3x4 0.55x4 stale
      - series: 'haulwatch_store_up{instance="a"}'
        values: 1x20
      - series: 'haulwatch_store_up{instance="b"}'
        values: 1x20
    alert_rule_test:
      - { eval_time: 3m, alertname: HaulwatchFailureLikely, exp_alerts: [] }
      - eval_time: 6m
        alertname: HaulwatchFailureLikely
        exp_alerts:
          - exp_labels: { severity: critical, audience: planner, asset: T07, component: engine }
            exp_annotations:
              summary: "T07: engine has a 60% chance of failing within its lead"
              description: &FailureLikely It will probably fail before work can be arranged as usual. Take it in first.
          - exp_labels: { severity: critical, audience: planner, component: engine }
            exp_annotations:
              summary: "Another asset: engine has a 55% chance of failing within its lead"
              description: *FailureLikely
      - { eval_time: 12m, alertname: HaulwatchFailureLikely, exp_alerts: [] }

  - name: a lag that grows fires, with a partition in handover counted once
    interval: 1m
    input_series:
      - series: 'haulwatch_consumer_lag{instance="a", partition="0"}'
        values: 200+10x60
      - series: 'haulwatch_consumer_lag{instance="b", partition="0"}'
        values: 200+10x60
      - series: 'haulwatch_consumer_lag{instance="b", partition="1"}'
        values: 50x60
    alert_rule_test:
      - { eval_time: 40m, alertname: HaulwatchIntakeLagging, exp_alerts: [] }
      - eval_time: 50m
        alertname: HaulwatchIntakeLagging
        exp_alerts:
          - exp_labels: { severity: warning, audience: operator }
            exp_annotations:
              summary: "The workers are 750 messages behind, and not catching up"
              description: &IntakeLagging Read the workers' logs. If they are only busy, add workers.

  - name: a load of history that drains is not lag
    interval: 1m
    input_series:
      - series: 'haulwatch_consumer_lag{partition="0"}'
        values: 0x20 0+10000x10 100000-500x150
    alert_rule_test:
      - { eval_time: 35m, alertname: HaulwatchIntakeLagging, exp_alerts: [] }
      - { eval_time: 52m, alertname: HaulwatchIntakeLagging, exp_alerts: [] }
      - { eval_time: 60m, alertname: HaulwatchIntakeLagging, exp_alerts: [] }
      - { eval_time: 170m, alertname: HaulwatchIntakeLagging, exp_alerts: [] }

  - name: a small lag is not doubled into a large one
    interval: 1m
    input_series:
      - series: 'haulwatch_consumer_lag{instance="a", partition="0"}'
        values: 60x60
      - series: 'haulwatch_consumer_lag{instance="b", partition="0"}'
        values: 60x60
    alert_rule_test:
      - { eval_time: 60m, alertname: HaulwatchIntakeLagging, exp_alerts: [] }

  - name: a stuck delivery fires once, and a queue that drains does not
    interval: 1m
    input_series:
      - series: 'haulwatch_delivery_oldest_age_seconds{instance="a", destination="stuck"}'
        values: 0+60x40 0x5
      - series: 'haulwatch_delivery_oldest_age_seconds{instance="b", destination="stuck"}'
        values: 0+60x40 0x5
      - series: 'haulwatch_delivery_pending{instance="a", destination="stuck"}'
        values: 2x40 0x5
      - series: 'haulwatch_delivery_pending{instance="b", destination="stuck"}'
        values: 2x40 0x5
      - series: 'haulwatch_delivery_oldest_age_seconds{destination="busy"}'
        values: 0+60x45
      - series: 'haulwatch_delivery_pending{destination="busy"}'
        values: 9000-200x45
    alert_rule_test:
      - { eval_time: 18m, alertname: HaulwatchDeliveryBackedUp, exp_alerts: [] }
      - eval_time: 30m
        alertname: HaulwatchDeliveryBackedUp
        exp_alerts:
          - exp_labels: { severity: critical, audience: operator, destination: stuck }
            exp_annotations:
              summary: "An order change has waited 30m 0s for stuck"
              description: &DeliveryBackedUp Orders are not reaching that system. Run haulwatch outbox, and read the log for the cause.
      - { eval_time: 44m, alertname: HaulwatchDeliveryBackedUp, exp_alerts: [] }

  - name: rejections are a share of all workers' new events
    interval: 1m
    input_series:
      - series: 'haulwatch_events_total{instance="a", outcome="rejected"}'
        values: 0+2x200
      - series: 'haulwatch_events_total{instance="a", outcome="accepted"}'
        values: 0+9x200
      - series: 'haulwatch_events_total{instance="b", outcome="accepted"}'
        values: 0+9x200
      - series: 'haulwatch_events_total{instance="a", outcome="duplicate"}'
        values: 0+500x200
    alert_rule_test:
      - { eval_time: 100m, alertname: HaulwatchRejectionsRising, exp_alerts: [] }
      - eval_time: 180m
        alertname: HaulwatchRejectionsRising
        exp_alerts:
          - exp_labels: { severity: warning, audience: operator }
            exp_annotations:
              summary: "10% of new events are being rejected"
              description: &RejectionsRising Data health, on the planner's page, gives each reason and mend.

  - name: one bad file is not a rise
    interval: 1m
    input_series:
      - series: 'haulwatch_events_total{outcome="rejected"}'
        values: 0x9 5000x200
      - series: 'haulwatch_events_total{outcome="accepted"}'
        values: 0+10x210
    alert_rule_test:
      - { eval_time: 60m, alertname: HaulwatchRejectionsRising, exp_alerts: [] }
      - { eval_time: 135m, alertname: HaulwatchRejectionsRising, exp_alerts: [] }

  - name: a small share of rejections is not a rise
    interval: 1m
    input_series:
      - series: 'haulwatch_events_total{outcome="rejected"}'
        values: 0+1x200
      - series: 'haulwatch_events_total{outcome="accepted"}'
        values: 0+99x200
    alert_rule_test:
      - { eval_time: 180m, alertname: HaulwatchRejectionsRising, exp_alerts: [] }

  - name: a process that stays down fires, and a restart does not
    interval: 1m
    input_series:
      - series: 'up{job="haulwatch", instance="a"}'
        values: 1x4 0x20
      - series: 'up{job="haulwatch-worker", instance="b"}'
        values: 1x8 0x3 1x10
      - series: 'up{job="other"}'
        values: 0x20
    alert_rule_test:
      - { eval_time: 8m, alertname: HaulwatchDown, exp_alerts: [] }
      - eval_time: 12m
        alertname: HaulwatchDown
        exp_alerts:
          - exp_labels: { severity: critical, audience: operator, job: haulwatch, instance: a }
            exp_annotations:
              summary: "haulwatch cannot be scraped at a"
              description: &Down Prometheus's Targets page says why. A 401 means that its token is wrong.

  - name: nothing is scraped at all
    interval: 1m
    input_series: []
    alert_rule_test:
      - eval_time: 6m
        alertname: HaulwatchDown
        exp_alerts:
          - exp_labels: { severity: critical, audience: operator }
            exp_annotations:
              summary: "haulwatch cannot be scraped"
              description: *Down

  - name: the broker goes, and later every worker
    interval: 1m
    input_series:
      - series: 'haulwatch_broker_up{instance="a"}'
        values: 1x4 0x9 1x40
      - series: 'haulwatch_broker_up{instance="b"}'
        values: 1x4 0x9 1x40
      - series: 'haulwatch_assigned_partitions{instance="w1"}'
        values: 12x29 stale
      - series: 'haulwatch_assigned_partitions{instance="w2"}'
        values: 0x29 stale
    alert_rule_test:
      - { eval_time: 8m, alertname: HaulwatchBrokerDown, exp_alerts: [] }
      - eval_time: 12m
        alertname: HaulwatchBrokerDown
        exp_alerts:
          - exp_labels: { severity: critical, audience: operator }
            exp_annotations:
              summary: "haulwatch cannot reach Kafka"
              description: &BrokerDown The service refuses events until it can. Check the brokers, and read the service's log.
      - { eval_time: 29m, alertname: HaulwatchBrokerDown, exp_alerts: [] }
      - { eval_time: 29m, alertname: HaulwatchNoWorker, exp_alerts: [] }
      - { eval_time: 35m, alertname: HaulwatchNoWorker, exp_alerts: [] }
      - eval_time: 45m
        alertname: HaulwatchNoWorker
        exp_alerts:
          - exp_labels: { severity: critical, audience: operator }
            exp_annotations:
              summary: "No worker is reading the events topic"
              description: &NoWorker Events wait in Kafka, and no order is raised. Start a worker, or read its log.

  - name: a fresh install fires nothing
    interval: 1m
    input_series:
      - series: 'up{job="haulwatch"}'
        values: 1x200
      - series: 'haulwatch_store_up'
        values: 1x200
      - series: 'haulwatch_silent_after_seconds'
        values: 259200x200
      - series: 'haulwatch_events_total{outcome="rejected"}'
        values: 0x200
      - series: 'haulwatch_events_total{outcome="accepted"}'
        values: 0x200
    alert_rule_test:
      - { eval_time: 200m, alertname: HaulwatchOrderOverdue, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchFailureLikely, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchAssetSilent, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchFailuresAboveModel, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchIntakeStalled, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchIntakeLagging, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchDeliveryBackedUp, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchRejectionsRising, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchDown, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchStoreDown, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchBrokerDown, exp_alerts: [] }
      - { eval_time: 200m, alertname: HaulwatchNoWorker, exp_alerts: [] }
