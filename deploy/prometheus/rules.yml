# docs/alerts.md explains each alert. Processes that share a store report the same figures of it,
# so those are taken with `max`. Only the counters of a process are summed.
groups:
  - name: haulwatch
    rules:
      # These three keep their last values while the store is out of sight, so an outage resolves nothing.
      - record: haulwatch:overdue_orders
        expr: |
          max by (asset, component) (haulwatch_alert_overdue_orders)
          or (haulwatch:overdue_orders unless on () haulwatch_store_up == 1)
      - record: haulwatch:failure_risk_ratio
        expr: |
          max by (asset, component) (haulwatch_alert_failure_risk_ratio)
          or (haulwatch:failure_risk_ratio unless on () haulwatch_store_up == 1)
      - record: haulwatch:silence_seconds
        expr: |
          max by (asset) (haulwatch_alert_silence_seconds)
          or (haulwatch:silence_seconds unless on () haulwatch_store_up == 1)

      - record: haulwatch:last_event_timestamp_seconds
        expr: max(haulwatch_last_event_timestamp_seconds)
      # The length of a pause in the feed, at the moment it ends.
      - record: haulwatch:intake_pause_seconds
        expr: |
          haulwatch:last_event_timestamp_seconds
          - last_over_time(haulwatch:last_event_timestamp_seconds[2h] offset 1m)
      # Present once events have come in four different quarters of a day: a feed, not one load.
      - record: haulwatch:intake_established
        expr: changes(floor(haulwatch:last_event_timestamp_seconds / 21600)[30d:1h]) >= 3
      # Twice the longest recent pause: at least an hour, at most --silent-after.
      - record: haulwatch:intake_patience_seconds
        expr: |
          clamp_min(
            clamp_max(
              2 * max_over_time(haulwatch:intake_pause_seconds[15d]),
              scalar(max(haulwatch_silent_after_seconds))
            ),
            3600
          )
      - record: haulwatch:consumer_lag
        expr: sum(max by (partition) (haulwatch_consumer_lag))

      - record: haulwatch:observed_failures
        labels: { period: all }
        expr: max by (component) (haulwatch_observed_failures)
      - record: haulwatch:expected_failures
        labels: { period: all }
        expr: max by (component) (haulwatch_expected_failures)
      # A long history would drown a recent change.
      - record: haulwatch:observed_failures
        labels: { period: 90d }
        expr: |
          haulwatch:observed_failures{period="all"} - min_over_time(haulwatch:observed_failures{period="all"}[90d])
      - record: haulwatch:expected_failures
        labels: { period: 90d }
        expr: |
          haulwatch:expected_failures{period="all"} - min_over_time(haulwatch:expected_failures{period="all"}[90d])
      # Chernoff's bound: a Poisson count with mean E reaches O > E with a chance of at most exp(-this).
      - record: haulwatch:failure_surprise
        expr: |
          haulwatch:observed_failures * ln(haulwatch:observed_failures / clamp_min(haulwatch:expected_failures, 0.1))
          - haulwatch:observed_failures + clamp_min(haulwatch:expected_failures, 0.1)
          and haulwatch:observed_failures > haulwatch:expected_failures

      - alert: HaulwatchOrderOverdue
        expr: haulwatch:overdue_orders > 0
        labels: { severity: warning, audience: planner }
        annotations:
          summary: >-
            {{ if $labels.asset }}{{ $labels.asset }}: work on {{ $labels.component }} is overdue
            {{- else }}Further overdue orders on {{ $labels.component }}: {{ $value }}{{ end }}
          description: Take the asset in, then complete the order. If it can wait, cancel it until a date.

      - alert: HaulwatchFailureLikely
        expr: haulwatch:failure_risk_ratio >= 0.5
        labels: { severity: critical, audience: planner }
        annotations:
          summary: >-
            {{ or $labels.asset "Another asset" }}: {{ $labels.component }} has a
            {{ $value | humanizePercentage }} chance of failing within its lead
          description: It will probably fail before work can be arranged as usual. Take it in first.

      - alert: HaulwatchAssetSilent
        # Only while others report. A feed that has stopped altogether is HaulwatchIntakeStalled.
        expr: |
          haulwatch:silence_seconds
          unless on ()
          time() - haulwatch:last_event_timestamp_seconds > max(haulwatch_silent_after_seconds) / 2
        for: 1h
        labels: { severity: warning, audience: planner }
        annotations:
          summary: >-
            {{ or $labels.asset "Another asset" }} has sent nothing for {{ $value | humanizeDuration }}
          description: Its orders may come late. Check its telematics, or record it as retired.

      - alert: HaulwatchFailuresAboveModel
        # 6.91 is ln(1000). The excess must show in the totals too, which a new fit brings level again.
        expr: |
          max by (component) (
            haulwatch:observed_failures >= 5
            and haulwatch:observed_failures >= 1.5 * haulwatch:expected_failures
            and haulwatch:failure_surprise > 6.91
            and (
              haulwatch:observed_failures - haulwatch:expected_failures
              <= ignoring (period) group_left ()
              2 * (haulwatch:observed_failures{period="all"} - haulwatch:expected_failures{period="all"})
            )
          )
          and on () haulwatch:intake_established
        for: 6h
        labels: { severity: warning, audience: planner }
        annotations:
          summary: "{{ $labels.component }} fails well above what its model expects"
          description: Its orders come too late. Look for a common cause, then run haulwatch fit again.

      - alert: HaulwatchIntakeStalled
        expr: |
          time() - haulwatch:last_event_timestamp_seconds > haulwatch:intake_patience_seconds
          and haulwatch:intake_established
        for: 10m
        labels: { severity: critical, audience: operator }
        annotations:
          summary: No event has been stored for {{ $value | humanizeDuration }}
          description: No orders come of what is not heard. Check the sender, its token and the network.

      - alert: HaulwatchIntakeLagging
        expr: haulwatch:consumer_lag > 100 and haulwatch:consumer_lag >= haulwatch:consumer_lag offset 15m
        for: 30m
        labels: { severity: warning, audience: operator }
        annotations:
          summary: The workers are {{ $value | printf "%.0f" }} messages behind, and not catching up
          description: Read the workers' logs. If they are only busy, add workers.

      - alert: HaulwatchDeliveryBackedUp
        expr: |
          max by (destination) (haulwatch_delivery_oldest_age_seconds) > 900
          unless max by (destination) (haulwatch_delivery_pending)
            < 0.9 * max by (destination) (haulwatch_delivery_pending offset 10m)
        for: 5m
        labels: { severity: critical, audience: operator }
        annotations:
          summary: An order change has waited {{ $value | humanizeDuration }} for {{ $labels.destination }}
          description: Orders are not reaching that system. Run haulwatch outbox, and read the log for the cause.

      - alert: HaulwatchRejectionsRising
        # `for` outlasts the window, so one bad file does not fire it.
        expr: |
          sum(increase(haulwatch_events_total{outcome="rejected"}[1h]))
            / sum(increase(haulwatch_events_total{outcome!="duplicate"}[1h])) > 0.05
          and sum(increase(haulwatch_events_total{outcome="rejected"}[1h])) >= 5
        for: 2h
        labels: { severity: warning, audience: operator }
        annotations:
          summary: "{{ $value | humanizePercentage }} of new events are being rejected"
          description: Data health, on the planner's page, gives each reason and mend.

      - alert: HaulwatchDown
        expr: up{job=~"haulwatch.*"} == 0 or absent(up{job=~"haulwatch.*"})
        for: 5m
        labels: { severity: critical, audience: operator }
        annotations:
          summary: haulwatch cannot be scraped{{ with $labels.instance }} at {{ . }}{{ end }}
          description: Prometheus's Targets page says why. A 401 means that its token is wrong.

      - alert: HaulwatchStoreDown
        expr: min(haulwatch_store_up) == 0
        for: 2m
        labels: { severity: critical, audience: operator }
        annotations:
          summary: haulwatch's store does not answer
          description: No event is stored and no order raised. Check the database and its disk.

      - alert: HaulwatchBrokerDown
        expr: min(haulwatch_broker_up) == 0
        for: 5m
        labels: { severity: critical, audience: operator }
        annotations:
          summary: haulwatch cannot reach Kafka
          description: The service refuses events until it can. Check the brokers, and read the service's log.

      - alert: HaulwatchNoWorker
        # A stopped replica leaves Compose's DNS, and so is never seen as down.
        expr: max(haulwatch_broker_up) == 1 unless sum(haulwatch_assigned_partitions) > 0
        for: 10m
        labels: { severity: critical, audience: operator }
        annotations:
          summary: No worker is reading the events topic
          description: Events wait in Kafka, and no order is raised. Start a worker, or read its log.
