---
- name: Check the inventory
  ansible.builtin.assert:
    that:
      - dmcast_inventory_version | default(0) == 1
      - groups['dmcast_planners'] | length == 1 or dmcast_database | length > 0
    fail_msg: The inventory must come from `dmcast inventory`, and several planners need dmcast_database.
    quiet: true

- name: Install the package
  ansible.builtin.import_tasks: package.yml

- name: Set up the firewall
  ansible.builtin.import_tasks: firewall.yml

- name: Set up the planner
  ansible.builtin.include_tasks: planner.yml
  when: dmcast_part == 'planner'

- name: Set up the node
  ansible.builtin.include_tasks: node.yml
  when: dmcast_part != 'planner'

- name: See whether the machine has IPv6
  ansible.builtin.stat:
    path: /proc/net/if_inet6
    get_checksum: false
    get_mime: false
  register: dmcast_ipv6

- name: Write the settings
  ansible.builtin.template:
    src: settings.j2
    dest: /etc/default/{{ dmcast_unit }}
    mode: "0600"
  diff: false  # it may have a password
  notify: Restart the daemon

- name: Apply what has changed
  ansible.builtin.meta: flush_handlers

- name: Run the daemon, now and at each boot
  ansible.builtin.systemd:
    name: "{{ dmcast_unit }}"
    state: started
    enabled: true
  register: dmcast_start

- name: Check its health
  ansible.builtin.include_tasks: health.yml
  when: not ansible_check_mode
