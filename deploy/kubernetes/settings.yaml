# Put BELLOWS_REDIS_PASSWORD in a Secret that is also called "bellows".
apiVersion: v1
kind: ConfigMap
metadata: { name: bellows }
data:
  BELLOWS_REDIS: redis://redis:6379
  BELLOWS_REDIS_SIZE: 256MB
  BELLOWS_ADMIN_HOST: 0.0.0.0
