# SITE=/path/to/site docker compose -f deploy/compose.yaml up --build
x-bellows: &bellows
  build: { context: .., dockerfile: deploy/Dockerfile }
  environment:
    BELLOWS_REDIS: redis://redis:6379
    BELLOWS_REDIS_SIZE: 256MB
    BELLOWS_ADMIN_HOST: 0.0.0.0
    BELLOWS_IMMUTABLE: auto
    BELLOWS_RETAIN: 7d
    BELLOWS_SITE_DICTIONARY: 'true'
    BELLOWS_PROXY_TRUSTED: 172.29.80.0/24
  depends_on: [redis]
  restart: unless-stopped
  stop_grace_period: 15s

x-site: &site
  <<: *bellows
  volumes: ['${SITE:-../example}:/srv:ro']

x-node: &node
  <<: *site
  depends_on:
    warm: { condition: service_completed_successfully }

services:
  balancer:
    image: haproxy:3.2-alpine
    ports: ['8080:8080']
    volumes: ['./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro']
    depends_on: [node-a, node-b]
    restart: unless-stopped
  warm:
    <<: *site
    command: [warm, /srv]
    restart: on-failure
  node-a: *node
  node-b: *node
  worker:
    <<: *bellows
    command: [worker]
  redis:
    image: redis:7-alpine
    command: [redis-server, --maxmemory, 450mb, --maxmemory-policy, noeviction, --appendonly, 'yes']
    volumes: ['redis:/data']
    restart: unless-stopped

# Retained files outlive a restart of Redis.
volumes:
  redis: {}

# Only the balancer is published, so the nodes trust this whole network.
networks:
  default:
    ipam: { config: [{ subnet: 172.29.80.0/24 }] }
