# Scrapes a dmcast cluster. Put in your planner's --api address, twice, and a copy of its token beside this
# file. The planner lists its nodes, so none needs naming here.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: dmcast-planner
    static_configs:
      - targets: ["planner.example:7401"]

  - job_name: dmcast-nodes
    http_sd_configs:
      - url: "http://planner.example:7401/api/v1/targets"
        authorization:
          type: Bearer  # which Prometheus 2.42 does not assume here
          credentials_file: dmcast-token
