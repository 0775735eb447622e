---
- name: Get the node's credential from a planner
  ansible.builtin.command:
    argv: >-
      {{ ['cat', '/etc/dmcast/secret'] if dmcast_is_first_release
         else ['dmcast', 'credential', '--secret-file', '/etc/dmcast/secret',
               '--number', dmcast_node_credential | string, '--', dmcast_node_name] }}
  delegate_to: "{{ dmcast_credentials_from }}"
  register: dmcast_credential
  changed_when: false
  check_mode: false
  no_log: true

- name: Write the credential
  ansible.builtin.copy:
    content: "{{ dmcast_credential.stdout }}\n"
    dest: /etc/dmcast/{{ dmcast_part }}.secret
    mode: "0600"
  no_log: true
  notify: Restart the daemon

- name: Make the folder for the unit's settings
  ansible.builtin.file:
    path: /etc/systemd/system/{{ dmcast_unit }}.service.d
    state: directory
    mode: "0755"

- name: Write the unit's settings
  ansible.builtin.template:
    src: node.conf.j2
    dest: /etc/systemd/system/{{ dmcast_unit }}.service.d/ansible.conf
    mode: "0644"
  notify: Restart the daemon

- name: Make the store's folder
  ansible.builtin.file:
    path: "{{ dmcast_disk }}"
    state: directory
    owner: dmcast-relay
    group: dmcast-relay
    mode: "0700"
  when: dmcast_part == 'relay'

- name: Copy the videos that lie beside the topology
  ansible.builtin.copy:
    src: "{{ dmcast_topology | dirname }}/{{ item }}"
    dest: "{{ dmcast_media }}/{{ item | dirname }}/"
    mode: "0644"
    directory_mode: "0755"
  loop: "{{ dmcast_clip_files }}"
  when: dmcast_part == 'server' and dmcast_copy_clips
