groups:
  - name: bellows
    rules:
      - alert: BellowsDown
        expr: up{job="bellows"} == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: 'The admin port does not answer.' }
      - alert: BellowsServerErrors
        expr: sum by (instance) (rate(bellows_requests_total{status=~"5.."}[5m])) / sum by (instance) (rate(bellows_requests_total[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'More than 5% of responses are server errors.' }
      - alert: BellowsUpstreamDown
        expr: bellows_upstream_up == 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: 'An upstream is unhealthy.' }
      - alert: BellowsRedisDown
        expr: bellows_redis_up == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'Redis is unavailable, so nodes share nothing.' }
      - alert: BellowsOverloaded
        expr: sum by (instance) (rate(bellows_requests_total{outcome=~"overloaded|cpu"}[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'Responses go uncompressed for lack of CPU.' }
      - alert: BellowsQueueStuck
        expr: bellows_queue_oldest_job_seconds > 900
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'A job has waited for more than 15 minutes. Is a worker running?' }
      - alert: BellowsJobsFailing
        expr: increase(bellows_jobs_total{result="failed"}[15m]) > 3
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'Background jobs keep failing.' }
      - alert: BellowsCacheFaults
        expr: rate(bellows_cache_faults_total{tier="disk"}[10m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: 'The disk tier is damaged, full or unwritable.' }
      - alert: BellowsRestarting
        expr: increase(bellows_process_restarts_total[15m]) > 3
        for: 1m
        labels: { severity: warning }
        annotations: { summary: 'Child processes keep dying.' }
      # `forward-proxy` stands for other people's servers. An error of the kind `status` is also a response.
      - alert: BellowsUpstreamFailing
        expr: |
          sum by (instance, upstream) (
            rate(bellows_upstream_errors_total{kind!="status", upstream!="forward-proxy"}[5m])
            or rate(bellows_upstream_responses_total{result="server-error", upstream!="forward-proxy"}[5m])
          ) / sum by (instance, upstream) (
            rate(bellows_upstream_errors_total{kind!="status"}[5m]) or rate(bellows_upstream_responses_total[5m])
          ) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'More than 5% of the requests to an upstream fail or get a server error.' }
      - alert: BellowsRedisCacheFaults
        expr: rate(bellows_cache_faults_total{tier="redis"}[10m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: 'The Redis tier is damaged, full or unwritable.' }
      - alert: BellowsLoadGuardEngaged
        expr: avg_over_time(bellows_load_guard_engaged[10m]) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          { summary: 'The load guard is engaged most of the time, so responses are less compressed.' }
      - alert: BellowsReloadRefused
        expr: bellows_last_reload_refused == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'The last reload was refused, so the earlier settings are still in use.' }
      - alert: BellowsCertificateExpiring
        expr: 0 < bellows_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        for: 15m
        labels: { severity: warning }
        annotations: { summary: 'A certificate expires within 14 days.' }
      - alert: BellowsCertificateExpired
        expr: bellows_certificate_expiry_timestamp_seconds <= time()
        labels: { severity: critical }
        annotations: { summary: 'A certificate has expired.' }
