---
# Installs or upgrades a cluster, one machine at a time, and stops at the first that does not come back healthy.
# The inventory is from `dmcast inventory`. docs/rollout.md has the steps.
- name: Planners
  hosts: dmcast_planners
  serial: 1
  any_errors_fatal: true
  become: true
  gather_facts: false
  roles:
    - role: dmcast
      dmcast_part: planner

- name: Server
  hosts: dmcast_servers
  serial: 1
  any_errors_fatal: true
  become: true
  gather_facts: false
  roles:
    - role: dmcast
      dmcast_part: server

- name: Relays
  hosts: dmcast_relays
  serial: 1
  any_errors_fatal: true
  become: true
  gather_facts: false
  roles:
    - role: dmcast
      dmcast_part: relay
