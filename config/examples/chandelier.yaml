# yaml-language-server: $schema=../topology.schema.json
# The smallest useful network: one relay, the hub, between the server and the viewers.
# These are the numbers of the paper's Figures 1 and 2.
#
#   dmcast plan config/examples/chandelier.yaml
#   dmcast plan config/examples/chandelier.yaml --sweep hub
version: 1

clips:
  # With no keys, a clip is the paper's endless one, and only for planning.
  # To stream it with `dmcast up`, name a video instead: {file: film.mp4}
  film: {}

nodes:
  origin: {role: server}
  # With one stream the hub must hold 9 minutes. With two, 3 minutes are enough.
  hub: {parent: origin, bandwidth: 2}

requests:
  - {at: hub, clip: film, start: 0min}
  - {at: hub, clip: film, start: 2min}
  - {at: hub, clip: film, start: 8min}
  - {at: hub, clip: film, start: 9min}
