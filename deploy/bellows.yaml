# /etc/bellows/bellows.yaml. Before pointing the root at a new release, run as the user "bellows":
#   bellows warm /srv/www/releases/42 --config /etc/bellows/bellows.yaml --cache-dir /var/cache/bellows
root: /srv/www/current
static:
  immutable: [auto]
retain: 7d
dictionary:
  site: true
proxy:
  # A TLS terminator or balancer on this machine. Bellows listens on loopback.
  trusted: [127.0.0.1]
admin:
  # `systemctl reload` finds the server here.
  port: 9080
