# For `promtool test rules`. Each alert fires for a series that is in trouble, and not for its sound neighbour.
rule_files:
  - alerts.yml

tests:
  - name: outages, but not restarts
    interval: 30s
    input_series:
      - {series: 'up{job="dmcast-planner"}', values: 1 0 1 0x10}
      - {series: 'up{job="other"}', values: 0x13}
      - {series: 'dmcast_node_up{node="dead"}', values: 1 0 1 0x10}
      - {series: 'dmcast_node_up{node="sound"}', values: 1x13}
      - {series: 'dmcast_link_silent{node="walled"}', values: 0 1 0 1x10}
      - {series: 'dmcast_link_silent{node="sound"}', values: 0x13}
      - {series: 'dmcast_requests{state="cut-off"}', values: 0 3 0 3x10}
      - {series: 'dmcast_requests{state="playing"}', values: 9x13}
      - {series: 'dmcast_clip_in_trouble{clip="bad"}', values: 0 1 0 1x10}
      - {series: 'dmcast_clip_in_trouble{clip="sound"}', values: 0x13}
    promql_expr_test:
      - {eval_time: 30s, expr: 'ALERTS{alertstate="firing"}', exp_samples: []}
    alert_rule_test:
      - eval_time: 5m
        alertname: DmcastPlannerDown
        exp_alerts:
          - exp_labels: {severity: critical, job: dmcast-planner}
            exp_annotations:
              summary: The planner does not answer. Streams go on, but nobody new is admitted.
      - eval_time: 5m
        alertname: DmcastNodeDown
        exp_alerts:
          - exp_labels: {severity: critical, node: dead}
            exp_annotations:
              summary: dead is down. The dashboard gives the cause.
      - eval_time: 5m
        alertname: DmcastLinkSilent
        exp_alerts:
          - exp_labels: {severity: critical, node: walled}
            exp_annotations:
              summary: No UDP passes between walled and its parent. Check the firewalls.
      - eval_time: 5m
        alertname: DmcastViewersCutOff
        exp_alerts:
          - exp_labels: {severity: critical, state: cut-off}
            exp_annotations:
              summary: "Requests that a failure has left unfed: 3."
      - eval_time: 5m
        alertname: DmcastClipInTrouble
        exp_alerts:
          - exp_labels: {severity: warning, clip: bad}
            exp_annotations:
              summary: The file of bad is bad, or its live source is silent.

  - name: rates on either side of their thresholds
    interval: 1m
    input_series:
      - {series: 'dmcast_link_lost_packets_total{node="lossy"}', values: 0+20x20}
      - {series: 'dmcast_link_packets_total{node="lossy"}', values: 0+100000x20}
      - {series: 'dmcast_link_lost_packets_total{node="sound"}', values: 0+5x20}
      - {series: 'dmcast_link_packets_total{node="sound"}', values: 0+100000x20}
      - {series: 'dmcast_link_lost_packets_total{node="idle"}', values: 70x20}
      - {series: 'dmcast_link_packets_total{node="idle"}', values: 900x20}
      - {series: 'dmcast_lateness_seconds_bucket{node="late", le="0.1"}', values: 0+980x20}
      - {series: 'dmcast_lateness_seconds_count{node="late"}', values: 0+1000x20}
      - {series: 'dmcast_lateness_seconds_bucket{node="sound", le="0.1"}', values: 0+995x20}
      - {series: 'dmcast_lateness_seconds_count{node="sound"}', values: 0+1000x20}
      - {series: 'dmcast_kernel_drops_total{node="full"}', values: 0+1x20}
      - {series: 'dmcast_kernel_drops_total{node="mended"}', values: 0 50x19}
      - {series: 'dmcast_refusals_total{cause="bandwidth"}', values: 0+1x20}
      - {series: 'dmcast_refusals_total{cause="memory"}', values: 0x9 2x10}
      - {series: 'dmcast_clock_offset_seconds{node="fast"}', values: -6x20}
      - {series: 'dmcast_clock_offset_seconds{node="sound"}', values: 4x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: DmcastPacketLoss
        exp_alerts:
          - exp_labels: {severity: warning, node: lossy}
            exp_annotations:
              summary: The link into lossy loses packets beyond repair. Raise its latency.
      - eval_time: 20m
        alertname: DmcastSendingLate
        exp_alerts:
          - exp_labels: {severity: warning, node: late}
            exp_annotations:
              summary: late sends over 1% of its viewers' packets more than 100 ms late.
      - eval_time: 20m
        alertname: DmcastKernelDrops
        exp_alerts:
          - exp_labels: {severity: warning, node: full}
            exp_annotations:
              summary: The kernel at full drops arrivals. Raise net.core.rmem_max.
      - eval_time: 20m
        alertname: DmcastRefusals
        exp_alerts:
          - exp_labels: {severity: warning, cause: bandwidth}
            exp_annotations:
              summary: "Requests are being refused, and the cause is: bandwidth."
      - eval_time: 20m
        alertname: DmcastClockOff
        exp_alerts:
          - exp_labels: {severity: info, node: fast}
            exp_annotations:
              summary: The wall clock at fast is off. Streams are not affected, but its logs are.

  - name: planners that lose their database after a takeover, and warnings
    interval: 1m
    input_series:
      - {series: 'dmcast_planner_active{instance="a"}', values: 1 0x20}
      - {series: 'dmcast_planner_active{instance="b"}', values: 0 1x4 0x15}
      - {series: 'dmcast_state_store_failing{instance="b"}', values: 0x5 1x15}
      - {series: 'dmcast_node_warnings{node="short"}', values: 2x20}
      - {series: 'dmcast_node_warnings{node="sound"}', values: 0x20}
      - {series: dmcast_planner_warnings, values: 1x20}
    promql_expr_test:
      - {eval_time: 4m, expr: 'ALERTS{alertstate="firing"}', exp_samples: []}
    alert_rule_test:
      - eval_time: 10m
        alertname: DmcastNoActivePlanner
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No planner is active. Streams go on, but nobody new is admitted.
      - eval_time: 10m
        alertname: DmcastStateNotStored
        exp_alerts:
          - exp_labels: {severity: critical, instance: b}
            exp_annotations:
              summary: A planner's disk is full, or it cannot reach its database.
      - eval_time: 10m
        alertname: DmcastWarnings
        exp_alerts:
          - exp_labels: {severity: warning, node: short}
            exp_annotations:
              summary: "`dmcast status` has a warning for short."
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "`dmcast status` has a warning for the planner."
