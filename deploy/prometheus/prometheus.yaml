global:
  scrape_interval: 15s
rule_files: [alerts.yaml]
scrape_configs:
  # The admin port of each node and worker. To reach it from another machine, set admin.host.
  - job_name: bellows
    static_configs:
      - targets: ['node-a:9080', 'node-b:9080', 'worker:9080']
