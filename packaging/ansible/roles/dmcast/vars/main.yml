---
dmcast_unit: "dmcast-{{ dmcast_part }}"
dmcast_package: "{{ 'dmcast' if dmcast_part == 'planner' else dmcast_unit }}"
dmcast_package_files: >-
  {{ query('ansible.builtin.fileglob',
           dmcast_packages ~ '/' ~ dmcast_package ~ '_*_' ~ dmcast_architecture.stdout ~ '.deb') }}
dmcast_version: "{{ (dmcast_package_files[0] | basename).split('_')[1] }}"
# It has neither credentials for single nodes nor `dmcast inventory`.
dmcast_is_first_release: "{{ dmcast_version is version('0.2.0', '<') }}"

dmcast_node_name: "{{ dmcast_server_name if dmcast_part == 'server' else dmcast_relay_name }}"
dmcast_node_credential: >-
  {{ (dmcast_server_credential if dmcast_part == 'server' else dmcast_relay_credential) | default(1) }}
dmcast_ports: "{{ dmcast_server_ports if dmcast_part == 'server' else dmcast_relay_ports }}"
dmcast_has_ipv6: "{{ dmcast_ipv6.stat.exists }}"
dmcast_health_url: >-
  {{ dmcast_api_url ~ '/healthz' if dmcast_part == 'planner'
     else dmcast_http_scheme ~ '://127.0.0.1:' ~ dmcast_ports.http ~ '/metrics' }}
dmcast_healthy: "{{ '^(ok|standby)$' if dmcast_part == 'planner' else '^dmcast_planner_connected 1' }}"
