global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [/etc/prometheus/alerts.yml]

# The alerts and the dashboard select by these job names.
scrape_configs:
  - job_name: tvgeo-worker
    static_configs:
      - targets: ["worker-1:9464", "worker-2:9464"]
  - job_name: tvgeo-service
    static_configs:
      - targets: ["service:9464"]
  - job_name: tvgeo-follow
    static_configs:
      - targets: ["follow-bluesky:9464", "follow-mastodon:9464"]
        labels: {optional: "true"}
