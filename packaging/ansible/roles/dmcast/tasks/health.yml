---
- name: Wait for the daemon
  block:
    - name: Wait until it is healthy
      ansible.builtin.uri:
        url: "{{ dmcast_health_url }}"
        status_code: [200, 503]
        return_content: true
        timeout: 5
        use_proxy: false
        validate_certs: false
      register: dmcast_health
      until: dmcast_health.content | default('') is search(dmcast_healthy, multiline=true)
      retries: "{{ dmcast_health_timeout | int // 2 }}"
      delay: 2

    - name: See that it does not die again
      ansible.builtin.shell:
        cmd: |
          first=$(systemctl show --value --property MainPID {{ dmcast_unit }})
          sleep {{ dmcast_settle_time | int }}
          [ "$first" != 0 ] && [ "$(systemctl show --value --property MainPID {{ dmcast_unit }})" = "$first" ]
      changed_when: false
      when: >-
        dmcast_installed.stdout != 'installed ' ~ dmcast_version
        or dmcast_start is changed or dmcast_restart | default({}) is changed
  rescue:
    - name: Read its log
      ansible.builtin.command: journalctl --unit {{ dmcast_unit }} --lines 15 --output cat --no-pager
      register: dmcast_log
      changed_when: false

    - name: Stop
      ansible.builtin.fail:
        msg: >-
          {{ [dmcast_unit ~ ' is not healthy on ' ~ inventory_hostname ~ ', so no other machine is changed.']
             + dmcast_log.stdout_lines }}
