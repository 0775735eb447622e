---
galaxy_info:
  role_name: dmcast
  namespace: dmcast
  author: dmcast
  description: A planner, the server or a relay of a dmcast cluster
  license: The same as dmcast's
  min_ansible_version: "2.14"
  platforms:
    - name: Debian
      versions: [all]
dependencies: []
