# Alert rules for Prometheus: list this file under rule_files. IsmgDown expects the job "ismg".
groups:
  - name: ismg
    rules:
      - alert: IsmgDown
        expr: up{job="ismg"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: IsmgStoreUnavailable
        expr: ismg_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Redis is away or full, and new messages are refused"

      - alert: IsmgLinkDown
        expr: ismg_link_up == 0 unless ismg_link_paused == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The link {{ $labels.link }} is down; /v1/status gives the reason"

      # A link can be up and still take nothing, as when its SMSC throttles every submit.
      - alert: IsmgQueueStopped
        expr: ismg_link_queue_age_seconds > 300 and increase(ismg_link_parts_sent_total[5m]) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Messages wait for {{ $labels.link }}, which has taken none for 5 minutes"

      - alert: IsmgQueueSlow
        expr: ismg_link_queue_age_seconds > 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A message has waited over an hour for {{ $labels.link }}"

      - alert: IsmgSpNotReceiving
        expr: ismg_account_reports_age_seconds > 3600 or ismg_account_inbound_age_seconds > 900
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The account {{ $labels.account }} does not take its reports or inbound messages"

      - alert: IsmgManyFailures
        expr: >
          sum without (kind, status)
            (rate(ismg_messages_finished_total{status=~"failed|expired|unknown"}[15m]))
          > 0.2 * (sum without (kind, status) (rate(ismg_messages_finished_total[15m])) > 0.1)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over a fifth of the messages fail"

      - alert: IsmgBroadcastFailed
        expr: increase(ismg_broadcasts_total{state="failed"}[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "A broadcast was accepted by no cell broadcast centre"

      - alert: IsmgBalanceLow
        expr: ismg_balance_low == 1
        labels: {severity: warning}
        annotations:
          summary: "The prepaid balance of {{ $labels.account }} is low"

      - alert: IsmgCdrFilesFailing
        expr: ismg_cdr_files_failing == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "CDR files cannot be written, and the records pile up in Redis"

      - alert: IsmgManyWrongLogins
        expr: increase(ismg_firewall_refusals_total{reason="wrong_login"}[10m]) > 100
        labels: {severity: warning}
        annotations:
          summary: "Over 100 logins failed in 10 minutes"
