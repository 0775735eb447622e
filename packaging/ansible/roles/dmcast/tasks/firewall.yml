---
- name: Close dmcast's ports
  when: dmcast_firewall | bool
  block:
    - name: Install nftables
      ansible.builtin.apt:
        name: nftables
        install_recommends: false

    - name: Look up the nodes' addresses
      ansible.builtin.command:
        argv: [getent, --no-addrconfig, ahosts, "{{ item }}"]
      loop: >-
        {{ groups['dmcast'] | map('extract', hostvars) | selectattr('dmcast_address', 'defined')
           | map(attribute='dmcast_address') | reject('match', '[0-9.]+$|.*:') | unique | sort }}
      register: dmcast_look_ups
      changed_when: false
      check_mode: false

    - name: Write the rules
      ansible.builtin.template:
        src: firewall.nft.j2
        dest: /etc/dmcast/firewall.nft
        mode: "0644"
        validate: nft --check --file %s
      register: dmcast_rules

    - name: Write the unit that loads them
      ansible.builtin.template:
        src: dmcast-firewall.service.j2
        dest: /etc/systemd/system/dmcast-firewall.service
        mode: "0644"
      register: dmcast_rules_unit

    - name: Load the rules, now and at each boot
      ansible.builtin.systemd:
        name: dmcast-firewall
        state: "{{ 'reloaded' if dmcast_rules.changed else 'started' }}"
        enabled: true
        daemon_reload: "{{ dmcast_rules_unit.changed }}"

- name: Open them again
  when: not dmcast_firewall | bool
  block:
    - name: Remove the rules
      ansible.builtin.file:
        path: /etc/dmcast/firewall.nft
        state: absent
      register: dmcast_former_rules

    - name: Unload the rules
      ansible.builtin.systemd:
        name: dmcast-firewall
        state: stopped
        enabled: false
      when: dmcast_former_rules is changed  # noqa: no-handler
