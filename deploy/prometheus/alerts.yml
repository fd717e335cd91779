# These expect the scrape job to be named lipgate.
groups:
  - name: lipgate
    rules:
      - alert: LipgateDown
        expr: up{job="lipgate"} == 0 or absent(up{job="lipgate"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The gateway cannot be scraped."

      - alert: LipgateStoreFailing
        expr: lipgate_store_up == 0
        labels: {severity: critical}
        annotations:
          summary: "The store is failing. Check the disk or PostgreSQL, and do not restart, since reports wait in memory."

      - alert: LipgateEmergenciesWaiting
        expr: lipgate_waiting_emergencies > 0
        labels: {severity: critical}
        annotations:
          summary: "Emergencies wait for the store. The console of {{ $labels.instance }} shows them."

      - alert: LipgateEmergencyUndelivered
        expr: lipgate_output_emergencies_failing > 0 or lipgate_push_emergencies_failing > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "A receiver does not take an emergency. See /readyz."

      - alert: LipgateRadiosHeld
        expr: lipgate_output_held_radios > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Output {{ $labels.output }} fails for some radios, and holds them back. See /readyz."

      - alert: LipgatePushNotAllowed
        expr: lipgate_push_receivers_not_allowed > 0
        labels: {severity: warning}
        annotations:
          summary: "A subscription's URL is no longer in its client's push_to, so it gets nothing."

      - alert: LipgateBehind
        expr: lipgate_ingest_delay_seconds > 5
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The gateway gets more than it can commit, so positions are late."

      - alert: LipgateSubscriptionFailing
        expr: lipgate_subscriptions_failing > 0
        labels: {severity: warning}
        annotations:
          summary: "Matching fails for a subscription. The log has the cause."

      - alert: LipgateGroupEmpty
        expr: lipgate_directory_empty_groups > 0
        labels: {severity: critical}
        annotations:
          summary: "A group is in use and has no radios, so its emergencies reach nobody. See /readyz."

      - alert: LipgateNoLeader
        expr: max without (instance) (lipgate_leader) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No node leads, so radios cannot be asked and nothing is pushed."

      - alert: LipgateLinkDown
        expr: lipgate_link_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Link {{ $labels.link }} is down."

      - alert: LipgateLinkWarning
        expr: lipgate_link_warning == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} may miss messages, even emergencies. See /readyz."

      - alert: LipgateLinkSilent
        expr: sum without (instance) (increase(lipgate_received_total[15m])) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} brings no messages."

      - alert: LipgateKernelDrops
        expr: increase(lipgate_kernel_drops_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The kernel drops datagrams of link {{ $labels.link }}. Raise net.core.rmem_max."

      - alert: LipgateReportsShed
        expr: increase(lipgate_rejected_total{cause=~"overload|too_many_radios"}[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Link {{ $labels.link }} rejects reports at a limit ({{ $labels.cause }})."

      - alert: LipgateManyRejects
        expr: sum without (cause) (rate(lipgate_rejected_total[10m])) > 0.1 * rate(lipgate_received_total[10m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} rejects over a tenth of its input. See /v1/rejects."

      - alert: LipgateOutputDown
        expr: lipgate_output_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Output {{ $labels.output }} is down."

      - alert: LipgateOutputBehind
        expr: lipgate_output_backlog_age_seconds > 300
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Output {{ $labels.output }} is over 5 minutes behind."

      - alert: LipgateOutputRefused
        expr: increase(lipgate_output_refused_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The receiver of output {{ $labels.output }} refuses entries. See /v1/rejects."

      - alert: LipgatePushesFailing
        expr: lipgate_push_receivers_failing > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A receiver of pushes is failing."

      - alert: LipgateAirtimeSaturated
        expr: rate(lipgate_airtime_sent_total[5m]) > 0.9 * lipgate_airtime_budget
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} uses nearly all its airtime budget."

      - alert: LipgateLimitNear
        expr: lipgate_limit_used > 0.8 * lipgate_limit
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "limits.{{ $labels.limit }} is nearly reached."

      - alert: LipgateDirectoryUnreadable
        expr: lipgate_directory_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The directory file cannot be read."

      - alert: LipgateUndeliveredDropped
        expr: increase(lipgate_retention_dropped_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The database is at its hard cap, and undelivered entries are dropped."

      - alert: LipgateRetentionFailing
        expr: lipgate_retention_up == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Old entries cannot be deleted."
