# The parts to add to your own prometheus.yml.
rule_files:
  - rules.yml

scrape_configs:
  - job_name: boilermon  # rules.yml depends on this name
    scrape_interval: 30s
    static_configs:
      - targets: ["127.0.0.1:8750"]
    # If the daemon listens beyond loopback, name the file that holds http.read_token:
    # authorization:
    #   credentials_file: /etc/prometheus/boilermon.token
