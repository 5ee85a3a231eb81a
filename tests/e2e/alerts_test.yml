# For `promtool test rules`: two links with old queues, of which one still moves.
rule_files: [../../conf/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'ismg_link_queue_age_seconds{link="stuck"}', values: 0+60x30}
      - {series: 'ismg_link_parts_sent_total{link="stuck"}', values: 500+0x30}
      - {series: 'ismg_link_queue_age_seconds{link="busy"}', values: 0+60x30}
      - {series: 'ismg_link_parts_sent_total{link="busy"}', values: 500+100x30}
      - {series: 'ismg_messages_finished_total{kind="mt",status="failed"}', values: 0+60x30}
      - {series: 'ismg_messages_finished_total{kind="mt",status="delivered"}', values: 0+60x30}
    alert_rule_test:
      - {eval_time: 4m, alertname: IsmgQueueStopped, exp_alerts: []}
      - eval_time: 10m
        alertname: IsmgQueueStopped
        exp_alerts:
          - exp_labels: {severity: critical, link: stuck}
            exp_annotations:
              summary: "Messages wait for stuck, which has taken none for 5 minutes"
      - eval_time: 30m
        alertname: IsmgManyFailures
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Over a fifth of the messages fail"}
