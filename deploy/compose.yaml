# SITE=/path/to/site docker compose -f deploy/compose.yaml up --build
x-bellows: &bellows
  build: { context: .., dockerfile: deploy/Dockerfile }
  environment:
    BELLOWS_REDIS: redis://redis:6379
    BELLOWS_REDIS_SIZE: 256MB
    BELLOWS_ADMIN_HOST: 0.0.0.0
  depends_on: [redis]
  restart: unless-stopped
  stop_grace_period: 15s

x-node: &node
  <<: *bellows
  volumes: ['${SITE:-../example}:/srv:ro']

services:
  balancer:
    image: haproxy:3.2-alpine
    ports: ['8080:8080']
    volumes: ['./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro']
    depends_on: [node-a, node-b]
    restart: unless-stopped
  node-a: *node
  node-b: *node
  worker:
    <<: *bellows
    command: [worker]
  redis:
    image: redis:7-alpine
    command: [redis-server, --maxmemory, 450mb, --maxmemory-policy, noeviction, --save, '']
    restart: unless-stopped
