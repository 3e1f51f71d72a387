# promtool test rules alerts.test.yaml
# In each case the instance "bad" must fire the alert, and "good" must not.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{instance="bad",job="bellows"}', values: '0x40' }
      - { series: 'up{instance="good",job="bellows"}', values: '1x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsDown
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical, job: bellows }
            exp_annotations: { summary: 'The admin port does not answer.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_requests_total{instance="bad",status="502"}', values: '0+10x40' }
      - { series: 'bellows_requests_total{instance="good",status="502"}', values: '0+1x40' }
      - { series: 'bellows_requests_total{instance="bad",status="200"}', values: '0+90x40' }
      - { series: 'bellows_requests_total{instance="good",status="200"}', values: '0+90x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsServerErrors
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical }
            exp_annotations: { summary: 'More than 5% of responses are server errors.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_upstream_up{instance="bad"}', values: '0x40' }
      - { series: 'bellows_upstream_up{instance="good"}', values: '1x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsUpstreamDown
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: 'An upstream is unhealthy.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_redis_up{instance="bad"}', values: '0x40' }
      - { series: 'bellows_redis_up{instance="good"}', values: '1x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsRedisDown
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: 'Redis is unavailable, so nodes share nothing.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_requests_total{instance="bad",outcome="overloaded"}', values: '0+60x40' }
      - { series: 'bellows_requests_total{instance="good",outcome="overloaded"}', values: '5x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsOverloaded
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: 'Responses go uncompressed for lack of CPU.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_queue_oldest_job_seconds{instance="bad"}', values: '0+60x40' }
      - { series: 'bellows_queue_oldest_job_seconds{instance="good"}', values: '20x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsQueueStuck
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: 'A job has waited for more than 15 minutes. Is a worker running?' }
  - interval: 1m
    input_series:
      - { series: 'bellows_jobs_total{instance="bad",result="failed"}', values: '0+1x40' }
      - { series: 'bellows_jobs_total{instance="good",result="failed"}', values: '9x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsJobsFailing
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning, result: failed }
            exp_annotations: { summary: 'Background jobs keep failing.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_cache_faults_total{instance="bad",tier="disk"}', values: '0+1x40' }
      - { series: 'bellows_cache_faults_total{instance="good",tier="disk"}', values: '1x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsCacheFaults
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning, tier: disk }
            exp_annotations: { summary: 'The disk tier is damaged, full or unwritable.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_process_restarts_total{instance="bad"}', values: '0+1x40' }
      - { series: 'bellows_process_restarts_total{instance="good"}', values: '2x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsRestarting
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: 'Child processes keep dying.' }
