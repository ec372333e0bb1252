# What Prometheus needs for moid.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: moid
    scrape_interval: 15s
    static_configs:
      # The `metrics` address of each process, not a load balancer in front of them.
      - targets: ["127.0.0.1:4163"]
