# Put BELLOWS_REDIS_PASSWORD in a Secret that is also called "bellows", and BELLOWS_ADMIN_TOKEN to open the admin API.
apiVersion: v1
kind: ConfigMap
metadata: { name: bellows }
data:
  BELLOWS_REDIS: redis://redis:6379
  BELLOWS_REDIS_SIZE: 256MB
  BELLOWS_ADMIN_HOST: 0.0.0.0
  BELLOWS_IMMUTABLE: auto
  BELLOWS_RETAIN: 7d
  BELLOWS_SITE_DICTIONARY: 'true'
  # The addresses of the ingress controller's pods. Narrow this to yours.
  BELLOWS_PROXY_TRUSTED: 10.0.0.0/8
