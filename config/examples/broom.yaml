# yaml-language-server: $schema=../topology.schema.json
# A path of relays with all the viewers at its end. These are the numbers of the paper's Figure 7.
#
#   dmcast plan config/examples/broom.yaml                            10 minutes on each relay
#   dmcast plan config/examples/broom.yaml --objective total-memory   20 minutes, all at the hub
version: 1
objective: max-memory

clips:
  # Only for planning. To stream it with `dmcast up`, name a video instead: {file: film.mp4}
  film: {}

nodes:
  origin: {role: server}
  stick: {parent: origin, bandwidth: 2}
  # The two streams to spare let the stick hold the front of a buffer for the hub.
  hub: {parent: stick, bandwidth: 4}

requests:
  - {at: hub, clip: film, start: 0min}
  - {at: hub, clip: film, start: 5min}
  - {at: hub, clip: film, start: 12min}
  - {at: hub, clip: film, start: 22min}
  - {at: hub, clip: film, start: 26min}
  - {at: hub, clip: film, start: 30min}
