---
- name: Ask for the architecture
  ansible.builtin.command: dpkg --print-architecture
  register: dmcast_architecture
  changed_when: false
  check_mode: false

- name: Find the package
  ansible.builtin.assert:
    that: dmcast_package_files | length == 1
    fail_msg: >-
      {{ dmcast_packages }} must have one {{ dmcast_package }}_VERSION_{{ dmcast_architecture.stdout }}.deb,
      and has {{ dmcast_package_files | length }}. Set dmcast_packages to the folder that scripts/package made.
    quiet: true

- name: Ask what is installed
  ansible.builtin.command:
    argv: [dpkg-query, --show, "--showformat=${db:Status-Status} ${Version}", "{{ dmcast_package }}"]
  register: dmcast_installed
  changed_when: false
  failed_when: dmcast_installed.rc > 1
  check_mode: false

- name: Install or upgrade
  when: dmcast_installed.stdout != 'installed ' ~ dmcast_version
  block:
    - name: Update the lists of packages
      ansible.builtin.apt:
        update_cache: true

    - name: Send the package
      ansible.builtin.copy:
        src: "{{ dmcast_package_files[0] }}"
        dest: /var/cache/apt/archives/
        mode: "0644"

    - name: Install the package, which restarts a running daemon
      ansible.builtin.apt:
        deb: /var/cache/apt/archives/{{ dmcast_package_files[0] | basename }}
        install_recommends: false
        allow_downgrade: true
      when: not ansible_check_mode
