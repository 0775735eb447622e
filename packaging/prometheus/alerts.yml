# Example alerts, for the jobs and the `node` label that prometheus.yml sets up.
groups:
  - name: dmcast
    rules:
      - alert: DmcastPlannerDown
        expr: up{job="dmcast-planner"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The planner does not answer. Streams go on, but nobody new is admitted.

      - alert: DmcastNoActivePlanner
        expr: max(dmcast_planner_active) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No planner is active. Streams go on, but nobody new is admitted.

      - alert: DmcastStateNotStored
        expr: dmcast_state_store_failing == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A planner's disk is full, or it cannot reach its database.

      - alert: DmcastNodeDown
        expr: dmcast_node_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} is down. The dashboard gives the cause."

      - alert: DmcastLinkSilent
        expr: dmcast_link_silent == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No UDP passes between {{ $labels.node }} and its parent. Check the firewalls."

      - alert: DmcastViewersCutOff
        expr: dmcast_requests{state="cut-off"} > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Requests that a failure has left unfed: {{ $value }}."

      - alert: DmcastClipInTrouble
        expr: dmcast_clip_in_trouble == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The file of {{ $labels.clip }} is bad, or its live source is silent."

      - alert: DmcastWarnings
        expr: dmcast_node_warnings > 0 or dmcast_planner_warnings > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "`dmcast status` has a warning for {{ or $labels.node \"the planner\" }}."

      - alert: DmcastPacketLoss
        expr: >
          rate(dmcast_link_lost_packets_total[5m])
          / (rate(dmcast_link_lost_packets_total[5m]) + rate(dmcast_link_packets_total[5m])) > 0.0001
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The link into {{ $labels.node }} loses packets beyond repair. Raise its latency."

      - alert: DmcastSendingLate
        expr: >
          rate(dmcast_lateness_seconds_bucket{le="0.1"}[5m])
          / ignoring (le) rate(dmcast_lateness_seconds_count[5m]) < 0.99
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} sends over 1% of its viewers' packets more than 100 ms late."

      - alert: DmcastKernelDrops
        expr: increase(dmcast_kernel_drops_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The kernel at {{ $labels.node }} drops arrivals. Raise net.core.rmem_max."

      - alert: DmcastRefusals
        expr: increase(dmcast_refusals_total[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "Requests are being refused, and the cause is: {{ $labels.cause }}."

      - alert: DmcastClockOff
        expr: abs(dmcast_clock_offset_seconds) > 5
        for: 10m
        labels: {severity: info}
        annotations:
          summary: "The wall clock at {{ $labels.node }} is off. Streams are not affected, but its logs are."
