---
# Only what is missing is copied, so a planner that is set up anew never replaces what the cluster uses.
- name: Look here for {{ dmcast_shared.path }}
  ansible.builtin.stat:
    path: "{{ dmcast_shared.path }}"
  register: dmcast_own

- name: Take it from another planner
  when: not dmcast_own.stat.exists
  block:
    - name: Read it there
      ansible.builtin.slurp:
        src: "{{ dmcast_shared.path }}"
      delegate_to: "{{ item }}"
      loop: "{{ groups['dmcast_planners'] | difference([inventory_hostname]) }}"
      register: dmcast_others
      failed_when: false
      no_log: true

    - name: Write it here
      ansible.builtin.copy:
        content: "{{ dmcast_found[0].content | b64decode }}"
        dest: "{{ dmcast_shared.path }}"
        owner: "{{ dmcast_shared.owner }}"
        mode: "0600"
      vars:
        dmcast_found: "{{ dmcast_others.results | selectattr('content', 'defined') | list }}"
      when: dmcast_found | length > 0
      no_log: true
      notify: Restart the daemon
