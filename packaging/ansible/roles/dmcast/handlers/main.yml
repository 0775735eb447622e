---
- name: Restart the daemon
  ansible.builtin.systemd:
    name: "{{ dmcast_unit }}"
    state: restarted
    daemon_reload: true
  register: dmcast_restart
