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
