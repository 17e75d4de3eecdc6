# Alerts that need days of history. Instances a and b share one store.
rule_files: [../rules.yml]
evaluation_interval: 1h

tests:
  - name: a steady feed that stops fires, and clears when it is back
    interval: 1h
    input_series:
      - series: 'haulwatch_last_event_timestamp_seconds{instance="a"}'
        values: 0+3600x48 172800x9 212400+3600x10
      - series: 'haulwatch_last_event_timestamp_seconds{instance="b"}'
        values: 0+3600x48 172800x9 212400+3600x10
      - series: 'haulwatch_silent_after_seconds'
        values: 259200x300
      - series: 'haulwatch_store_up'
        values: 1x300
    alert_rule_test:
      - { eval_time: 48h, alertname: HaulwatchIntakeStalled, exp_alerts: [] }
      - { eval_time: 50h, alertname: HaulwatchIntakeStalled, exp_alerts: [] }
      - eval_time: 52h
        alertname: HaulwatchIntakeStalled
        exp_alerts:
          - exp_labels: { severity: critical, audience: operator }
            exp_annotations:
              summary: "No event has been stored for 4h 0m 0s"
              description: &IntakeStalled No orders come of what is not heard. Check the sender, its token and the network.
      - { eval_time: 60h, alertname: HaulwatchIntakeStalled, exp_alerts: [] }

  - name: a daily feed may pause for a day, but not for more than two
    interval: 1h
    input_series:
      - series: 'haulwatch_last_event_timestamp_seconds{instance="a"}'
        values: 0x23 86400x23 172800x23 259200x23 345600x23 432000x80
      - series: 'haulwatch_last_event_timestamp_seconds{instance="b"}'
        values: 0x23 86400x23 172800x23 259200x23 345600x23 432000x80
      - series: 'haulwatch_silent_after_seconds'
        values: 259200x300
      - series: 'haulwatch_store_up'
        values: 1x300
    alert_rule_test:
      - { eval_time: 95h, alertname: HaulwatchIntakeStalled, exp_alerts: [] }
      - { eval_time: 119h, alertname: HaulwatchIntakeStalled, exp_alerts: [] }
      - { eval_time: 167h, alertname: HaulwatchIntakeStalled, exp_alerts: [] }
      - eval_time: 171h
        alertname: HaulwatchIntakeStalled
        exp_alerts:
          - exp_labels: { severity: critical, audience: operator }
            exp_annotations:
              summary: "No event has been stored for 2d 3h 0m 0s"
              description: *IntakeStalled

  - name: a load of history and then nothing fires nothing, even with a model that does not fit it
    interval: 1h
    input_series:
      - series: 'haulwatch_last_event_timestamp_seconds{instance="a"}'
        values: _x5 18000 21600 25200x290
      - series: 'haulwatch_last_event_timestamp_seconds{instance="b"}'
        values: _x5 18000 21600 25200x290
      - series: 'haulwatch_silent_after_seconds'
        values: 259200x300
      - series: 'haulwatch_store_up'
        values: 1x300
      - series: 'haulwatch_alert_silence_seconds{asset="T07"}'
        values: _x79 259200+3600x200
      - series: 'haulwatch_observed_failures{instance="a", component="engine"}'
        values: _x5 208x290
      - series: 'haulwatch_observed_failures{instance="b", component="engine"}'
        values: _x5 208x290
      - series: 'haulwatch_expected_failures{instance="a", component="engine"}'
        values: _x5 50x290
      - series: 'haulwatch_expected_failures{instance="b", component="engine"}'
        values: _x5 50x290
    alert_rule_test:
      - { eval_time: 20h, alertname: HaulwatchIntakeStalled, exp_alerts: [] }
      - { eval_time: 20h, alertname: HaulwatchAssetSilent, exp_alerts: [] }
      - { eval_time: 20h, alertname: HaulwatchFailuresAboveModel, exp_alerts: [] }
      - { eval_time: 200h, alertname: HaulwatchIntakeStalled, exp_alerts: [] }
      - { eval_time: 200h, alertname: HaulwatchAssetSilent, exp_alerts: [] }
      - { eval_time: 200h, alertname: HaulwatchFailuresAboveModel, exp_alerts: [] }

  - name: an asset that is silent while others report fires once
    interval: 1h
    input_series:
      - series: 'haulwatch_last_event_timestamp_seconds{instance="a"}'
        values: 0+3600x300
      - series: 'haulwatch_last_event_timestamp_seconds{instance="b"}'
        values: 0+3600x300
      - series: 'haulwatch_silent_after_seconds'
        values: 259200x300
      - series: 'haulwatch_store_up'
        values: 1x300
      - series: 'haulwatch_alert_silence_seconds{instance="a", asset="T07"}'
        values: _x72 259200+3600x9 stale
      - series: 'haulwatch_alert_silence_seconds{instance="b", asset="T07"}'
        values: _x72 259200+3600x9 stale
      - series: 'haulwatch_alert_silence_seconds{instance="a"}'
        values: _x72 259200+3600x9 stale
      - series: 'haulwatch_alert_silence_seconds{instance="b"}'
        values: _x72 259200+3600x9 stale
    alert_rule_test:
      - { eval_time: 71h, alertname: HaulwatchAssetSilent, exp_alerts: [] }
      - eval_time: 75h
        alertname: HaulwatchAssetSilent
        exp_alerts:
          - exp_labels: { severity: warning, audience: planner, asset: T07 }
            exp_annotations:
              summary: "T07 has sent nothing for 3d 3h 0m 0s"
              description: &AssetSilent Its orders may come late. Check its telematics, or record it as retired.
          - exp_labels: { severity: warning, audience: planner }
            exp_annotations:
              summary: "Another asset has sent nothing for 3d 3h 0m 0s"
              description: *AssetSilent
      - { eval_time: 85h, alertname: HaulwatchAssetSilent, exp_alerts: [] }

  - name: failures fire only where chance does not explain them
    interval: 1h
    input_series:
      - series: 'haulwatch_last_event_timestamp_seconds{instance="a"}'
        values: 0+3600x300
      - series: 'haulwatch_last_event_timestamp_seconds{instance="b"}'
        values: 0+3600x300
      - series: 'haulwatch_silent_after_seconds'
        values: 259200x300
      - series: 'haulwatch_store_up'
        values: 1x300
      - series: 'haulwatch_observed_failures{instance="a", component="far_above"}'
        values: 30x40
      - series: 'haulwatch_observed_failures{instance="b", component="far_above"}'
        values: 30x40
      - series: 'haulwatch_expected_failures{instance="a", component="far_above"}'
        values: 10x40
      - series: 'haulwatch_expected_failures{instance="b", component="far_above"}'
        values: 10x40
      - series: 'haulwatch_observed_failures{instance="a", component="by_chance_unless_doubled"}'
        values: 20x40
      - series: 'haulwatch_observed_failures{instance="b", component="by_chance_unless_doubled"}'
        values: 20x40
      - series: 'haulwatch_expected_failures{instance="a", component="by_chance_unless_doubled"}'
        values: 10x40
      - series: 'haulwatch_expected_failures{instance="b", component="by_chance_unless_doubled"}'
        values: 10x40
      - series: 'haulwatch_observed_failures{instance="a", component="few"}'
        values: 4x40
      - series: 'haulwatch_observed_failures{instance="b", component="few"}'
        values: 4x40
      - series: 'haulwatch_expected_failures{instance="a", component="few"}'
        values: 0.01x40
      - series: 'haulwatch_expected_failures{instance="b", component="few"}'
        values: 0.01x40
      - series: 'haulwatch_observed_failures{instance="a", component="slightly_above"}'
        values: 1200x40
      - series: 'haulwatch_observed_failures{instance="b", component="slightly_above"}'
        values: 1200x40
      - series: 'haulwatch_expected_failures{instance="a", component="slightly_above"}'
        values: 1000x40
      - series: 'haulwatch_expected_failures{instance="b", component="slightly_above"}'
        values: 1000x40
      - series: 'haulwatch_observed_failures{instance="a", component="below"}'
        values: 5x40
      - series: 'haulwatch_observed_failures{instance="b", component="below"}'
        values: 5x40
      - series: 'haulwatch_expected_failures{instance="a", component="below"}'
        values: 50x40
      - series: 'haulwatch_expected_failures{instance="b", component="below"}'
        values: 50x40
      - series: 'haulwatch_observed_failures{instance="a", component="none"}'
        values: 0x40
      - series: 'haulwatch_observed_failures{instance="b", component="none"}'
        values: 0x40
      - series: 'haulwatch_expected_failures{instance="a", component="none"}'
        values: 0x40
      - series: 'haulwatch_expected_failures{instance="b", component="none"}'
        values: 0x40
    alert_rule_test:
      - eval_time: 30h
        alertname: HaulwatchFailuresAboveModel
        exp_alerts:
          - exp_labels: { severity: warning, audience: planner, component: far_above }
            exp_annotations:
              summary: "far_above fails well above what its model expects"
              description: &FailuresAboveModel Its orders come too late. Look for a common cause, then run haulwatch fit again.

  - name: a recent rise shows beside a long history, and a new fit clears it
    interval: 1h
    input_series:
      - series: 'haulwatch_last_event_timestamp_seconds{instance="a"}'
        values: 0+3600x300
      - series: 'haulwatch_last_event_timestamp_seconds{instance="b"}'
        values: 0+3600x300
      - series: 'haulwatch_silent_after_seconds'
        values: 259200x300
      - series: 'haulwatch_store_up'
        values: 1x300
      - series: 'haulwatch_observed_failures{instance="a", component="engine"}'
        values: 500+1x40 540x40
      - series: 'haulwatch_observed_failures{instance="b", component="engine"}'
        values: 500+1x40 540x40
      - series: 'haulwatch_expected_failures{instance="a", component="engine"}'
        values: 500+0.25x40 510x9 540x30
      - series: 'haulwatch_expected_failures{instance="b", component="engine"}'
        values: 500+0.25x40 510x9 540x30
    alert_rule_test:
      - { eval_time: 12h, alertname: HaulwatchFailuresAboveModel, exp_alerts: [] }
      - eval_time: 45h
        alertname: HaulwatchFailuresAboveModel
        exp_alerts:
          - exp_labels: { severity: warning, audience: planner, component: engine }
            exp_annotations:
              summary: "engine fails well above what its model expects"
              description: *FailuresAboveModel
      - { eval_time: 52h, alertname: HaulwatchFailuresAboveModel, exp_alerts: [] }

  - name: a new fit that expects fewer is not a rise
    interval: 1h
    input_series:
      - series: 'haulwatch_last_event_timestamp_seconds{instance="a"}'
        values: 0+3600x300
      - series: 'haulwatch_last_event_timestamp_seconds{instance="b"}'
        values: 0+3600x300
      - series: 'haulwatch_silent_after_seconds'
        values: 259200x300
      - series: 'haulwatch_store_up'
        values: 1x300
      - series: 'haulwatch_observed_failures{instance="a", component="engine"}'
        values: 500+1x60
      - series: 'haulwatch_observed_failures{instance="b", component="engine"}'
        values: 500+1x60
      - series: 'haulwatch_expected_failures{instance="a", component="engine"}'
        values: 600+1x39 540+1x20
      - series: 'haulwatch_expected_failures{instance="b", component="engine"}'
        values: 600+1x39 540+1x20
    alert_rule_test:
      - { eval_time: 50h, alertname: HaulwatchFailuresAboveModel, exp_alerts: [] }
