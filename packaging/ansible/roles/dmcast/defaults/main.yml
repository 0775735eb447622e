---
# The folder with the .deb packages, on the machine that runs Ansible.
dmcast_packages: "{{ inventory_dir }}/packages"

# The planners' PostgreSQL. Without one there is a single planner, with SQLite.
dmcast_database: ""
dmcast_database_password: ""

# Where the API and the dashboard listen, and how the planner's own machine reaches them.
dmcast_api: 127.0.0.1:7401
dmcast_api_url: "http://127.0.0.1:{{ dmcast_api.rpartition(':')[2] }}"
dmcast_control_port: 7400
# The planner that works out the nodes' credentials.
dmcast_credentials_from: "{{ groups['dmcast_planners'][0] }}"

# The networks that may watch, and read the nodes' metrics. Empty means all.
dmcast_viewer_networks: []
dmcast_relay_ports: {rtsp: 8554, http: 8080, rtp: 8000}
dmcast_server_ports: {rtsp: 8555, http: 8081, rtp: 8002}
# https, if the options below give the nodes a certificate.
dmcast_http_scheme: http

# The server's folder of videos, and whether those beside the topology are copied there.
dmcast_media: /srv/video
dmcast_copy_clips: true
# The folder for a relay's store.
dmcast_disk: /var/lib/dmcast-relay

# More flags for each daemon.
dmcast_planner_options: ""
dmcast_server_options: ""
dmcast_relay_options: ""

# Whether to close dmcast's ports to all who do not need them. Other ports are left as they are.
dmcast_firewall: false
# Where nodes come from besides their addresses, such as a router that hides some.
dmcast_node_networks: []
# Who may reach the API, if it is not on loopback.
dmcast_operator_networks: []

# In seconds: how long a daemon has to become healthy, and how long it must then stay so.
dmcast_health_timeout: 60
dmcast_settle_time: 5
