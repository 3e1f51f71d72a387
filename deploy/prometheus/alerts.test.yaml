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
  - interval: 1m
    input_series:
      - {
          series: 'bellows_upstream_responses_total{instance="bad",upstream="a",result="server-error"}',
          values: '0+9x40',
        }
      - {
          series: 'bellows_upstream_errors_total{instance="bad",upstream="b",kind="timeout"}',
          values: '0+9x40',
        }
      - {
          series: 'bellows_upstream_responses_total{instance="bad",upstream="b",result="other"}',
          values: '0+90x40',
        }
      - {
          series: 'bellows_upstream_responses_total{instance="good",upstream="a",result="server-error"}',
          values: '0+3x40',
        }
      - {
          series: 'bellows_upstream_errors_total{instance="good",upstream="a",kind="status"}',
          values: '0+3x40',
        }
      - {
          series: 'bellows_upstream_responses_total{instance="good",upstream="a",result="other"}',
          values: '0+90x40',
        }
      - {
          series: 'bellows_upstream_errors_total{instance="good",upstream="forward-proxy",kind="connect"}',
          values: '0+9x40',
        }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsUpstreamFailing
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning, upstream: a }
            exp_annotations:
              { summary: 'More than 5% of the requests to an upstream fail or get a server error.' }
          - exp_labels: { instance: bad, severity: warning, upstream: b }
            exp_annotations:
              { summary: 'More than 5% of the requests to an upstream fail or get a server error.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_cache_faults_total{instance="bad",tier="redis"}', values: '0+1x40' }
      - { series: 'bellows_cache_faults_total{instance="good",tier="redis"}', values: '1x40' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsRedisCacheFaults
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning, tier: redis }
            exp_annotations: { summary: 'The Redis tier is damaged, full or unwritable.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_load_guard_engaged{instance="bad"}', values: '1x30 0 1x9' }
      - { series: 'bellows_load_guard_engaged{instance="good"}', values: '0x32 1x8' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsLoadGuardEngaged
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              { summary: 'The load guard is engaged most of the time, so responses are less compressed.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_last_reload_refused{instance="bad"}', values: '1x40' }
      - { series: 'bellows_last_reload_refused{instance="good"}', values: '1x30 0x10' }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsReloadRefused
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              { summary: 'The last reload was refused, so the earlier settings are still in use.' }
  - interval: 1m
    input_series:
      - {
          series: 'bellows_certificate_expiry_timestamp_seconds{instance="bad",file="soon"}',
          values: '1000000x40',
        }
      - {
          series: 'bellows_certificate_expiry_timestamp_seconds{instance="bad",file="past"}',
          values: '1800x40',
        }
      - {
          series: 'bellows_certificate_expiry_timestamp_seconds{instance="good",file="later"}',
          values: '2000000x40',
        }
    alert_rule_test:
      - eval_time: 35m
        alertname: BellowsCertificateExpiring
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning, file: soon }
            exp_annotations: { summary: 'A certificate expires within 14 days.' }
      - eval_time: 35m
        alertname: BellowsCertificateExpired
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical, file: past }
            exp_annotations: { summary: 'A certificate has expired.' }
