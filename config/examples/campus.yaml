# yaml-language-server: $schema=../topology.schema.json
# A campus behind a thin uplink, with three levels of relays and a morning's bookings.
#
#   dmcast plan config/examples/campus.yaml --svg plan.svg
#   dmcast compare config/examples/campus.yaml
version: 1
objective: total-memory   # or traffic, or max-memory

clips:
  # A duration and a bitrate are enough for planning.
  # To stream a clip, name its video instead, relative to this file: {file: videos/anatomy.mp4}
  anatomy: {duration: 50min, bitrate: 4Mbit/s}
  statistics: {duration: 45min, bitrate: 2.5Mbit/s}
  safety: {duration: 12min, bitrate: 1.5Mbit/s}

nodes:
  # `address` is where the other nodes reach this one. `dmcast up` uses loopback ports instead.
  origin: {role: server, address: "video.campus.example:7410"}

  # `bandwidth` is the link from the parent: a bit rate, or a number of streams.
  # `reserve` is the part of it that is kept for viewers who did not book.
  # `latency` is the time that the hop has for jitter and for repairing loss.
  gateway:
    parent: origin
    address: "gateway.campus.example:7410"
    bandwidth: 24Mbit/s
    reserve: 1
    memory: 1GiB
    latency: 400ms

  # `memory` is a size, or a duration of video.
  north: {parent: gateway, bandwidth: 25Mbit/s, memory: 512MiB, address: "north.campus.example:7410"}
  south: {parent: gateway, bandwidth: 20Mbit/s, memory: 512MiB, address: "south.campus.example:7410"}

  # `backup` is the parent to move to if the first one dies.
  library: {parent: north, bandwidth: 4, memory: 15min, backup: south, address: "library.campus.example:7410"}
  labs: {parent: north, bandwidth: 3, memory: 15min, address: "labs.campus.example:7410"}
  dorms: {parent: south, bandwidth: 4, memory: 20min, address: "dorms.campus.example:7410"}

# `start` is an offset from the start of the run, or a date such as 2030-01-31T09:00:00+01:00.
requests:
  # `to` pushes the stream to a player. Without it, dmcast-client collects the request by its `id`.
  - {id: lecture-hall, at: north, clip: anatomy, start: 0min, to: "rtp://127.0.0.1:5004"}
  - {id: study-room, at: library, clip: anatomy, start: 2min}
  - {at: library, clip: anatomy, start: 5min}
  - {at: library, clip: anatomy, start: 6min}
  - {at: library, clip: anatomy, start: 31min}
  - {at: library, clip: anatomy, start: 34min}
  - {at: library, clip: statistics, start: 10min}
  - {at: library, clip: statistics, start: 12min}
  - {at: library, clip: statistics, start: 17min}
  - {at: labs, clip: safety, start: 0min}
  - {at: labs, clip: safety, start: 1min}
  - {at: labs, clip: safety, start: 4min}
  - {at: labs, clip: safety, start: 60min}
  - {at: labs, clip: safety, start: 62min}
  - {at: labs, clip: anatomy, start: 30min}
  - {at: labs, clip: anatomy, start: 33min}
  - {at: labs, clip: anatomy, start: 38min}
  - {at: dorms, clip: anatomy, start: 3min}
  - {at: dorms, clip: anatomy, start: 8min}
  - {at: dorms, clip: anatomy, start: 35min}
  - {at: dorms, clip: anatomy, start: 36min}
  - {at: dorms, clip: statistics, start: 11min}
  - {at: dorms, clip: statistics, start: 15min}
  - {at: dorms, clip: statistics, start: 20min}
  - {at: dorms, clip: statistics, start: 58min}
  - {at: dorms, clip: statistics, start: 61min}
  - {at: dorms, clip: statistics, start: 65min}
