---
- name: Make the state's folder
  ansible.builtin.file:
    path: /var/lib/dmcast
    state: directory
    owner: dmcast-planner
    group: dmcast-planner
    mode: "0700"

- name: Take the secret and the token from another planner
  ansible.builtin.include_tasks: share.yml
  loop:
    - {path: /etc/dmcast/secret, owner: root}
    - {path: /var/lib/dmcast/token, owner: dmcast-planner}
  loop_control:
    loop_var: dmcast_shared
  when: groups['dmcast_planners'] | length > 1

- name: Make the cluster's secret
  ansible.builtin.command:
    cmd: dmcast secret /etc/dmcast/secret
    creates: /etc/dmcast/secret
  notify: Restart the daemon

- name: Write the topology
  ansible.builtin.copy:
    src: "{{ dmcast_topology }}"
    dest: /etc/dmcast/topology.yaml
    mode: "0640"
    group: dmcast-planner
    backup: true
    validate: "{{ omit if dmcast_is_first_release else 'dmcast inventory %s' }}"
  register: dmcast_topology_copy

- name: Put an edited topology in force
  when: dmcast_topology_copy.backup_file is defined
  block:
    - name: See whether this planner is the active one
      ansible.builtin.uri:
        url: "{{ dmcast_health_url }}"
        use_proxy: false
        validate_certs: false
      register: dmcast_active
      failed_when: false

    - name: Read the token
      ansible.builtin.slurp:
        src: /var/lib/dmcast/token
      register: dmcast_token
      no_log: true
      when: dmcast_active.status == 200

    - name: Reload
      ansible.builtin.uri:
        url: "{{ dmcast_api_url }}/api/v1/reload"
        method: POST
        headers:
          Authorization: Bearer {{ dmcast_token.content | b64decode | trim }}
        status_code: 204
        use_proxy: false
        validate_certs: false
      register: dmcast_reload
      no_log: true
      when: dmcast_active.status == 200
  rescue:
    - name: Put back the topology that is in force
      ansible.builtin.copy:
        src: "{{ dmcast_topology_copy.backup_file }}"
        dest: /etc/dmcast/topology.yaml
        remote_src: true
        mode: "0640"
        group: dmcast-planner

    - name: Stop
      ansible.builtin.fail:
        msg: "The planner refused the topology: {{ dmcast_reload.json.error | default(dmcast_reload.msg) }}"
