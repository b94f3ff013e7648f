# Installs the agent on each Debian or Ubuntu host, and joins it to IRDB. Running it again changes nothing.
#
#   IRDB_JOIN_KEY=irdb_key_... ansible-playbook -i inventory irdb-agent.yml \
#     -e irdb_url=https://irdb.example.com -e irdb_package=/path/to/irdb-agent.deb
- name: Protect the hosts with IRDB
  hosts: all
  become: true
  gather_facts: false
  tasks:
    - name: Copy the package
      ansible.builtin.copy:
        src: "{{ irdb_package }}"
        dest: /var/cache/irdb-agent.deb
        mode: "0644"

    - name: Install the package
      ansible.builtin.apt:
        deb: /var/cache/irdb-agent.deb

    - name: Join IRDB, which also starts the service
      ansible.builtin.command:
        argv: [irdb-agent, join, --url, "{{ irdb_url }}", --name, "{{ inventory_hostname }}", --key-file, "-"]
        stdin: "{{ lookup('env', 'IRDB_JOIN_KEY') }}"
        creates: /etc/irdb/agent.toml
      # Ansible would otherwise write the key to the host's journal. That hides errors too, so the next task shows them.
      no_log: true
      register: joined
      failed_when: false

    - name: Say why a host could not join
      ansible.builtin.fail:
        msg: "{{ joined.stderr }}"
      when: joined.rc != 0
