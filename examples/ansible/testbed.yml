# Attaches each host of the inventory as a node of a plan, checks that all reach each other, and
# detaches them. The hosts need waypost and ping.
#
#   ansible-playbook -i inventory.yml testbed.yml -e plan=$PWD/ring.plan
#
# All hosts start under one epoch: 0, or that of -e epoch=N.
# With -e keep=true the nodes stay attached; --tags detach then ends them.
- name: Run a Waypost plan on a testbed
  hosts: all
  become: true
  gather_subset: ["!all", "!min", "service_mgr"]
  vars:
    waypost_folder: /etc/waypost
    with_systemd: "{{ ansible_facts.service_mgr == 'systemd' and waypost_folder == '/etc/waypost' }}"
    node_plan: "{{ waypost_folder }}/node.plan"
    epoch_file: "{{ '/var/lib/waypost' if with_systemd else waypost_folder }}/epoch"
  tasks:
    - name: Attach and check
      block:
        - name: Make the folders
          ansible.builtin.file:
            path: "{{ item }}"
            state: directory
            mode: "0755"
          loop: ["{{ waypost_folder }}", "{{ epoch_file | dirname }}"]

        - name: Give all hosts one epoch
          ansible.builtin.copy:
            content: "{{ epoch | default(0) | int }}\n"
            dest: "{{ epoch_file }}"
            mode: "0644"

        - name: Copy the plan
          ansible.builtin.copy:
            src: "{{ plan }}"
            dest: "{{ node_plan }}"
            mode: "0644"

        - name: Describe the node
          ansible.builtin.copy:
            content: |
              WAYPOST_NODE={{ waypost_node | string | quote }}
              WAYPOST_OPTIONS={{ waypost_options | quote }}
            dest: "{{ waypost_folder }}/node.env"
            mode: "0644"

        - name: Attach through systemd
          ansible.builtin.systemd:
            name: waypost-node
            state: restarted
          when: with_systemd

        - name: Attach directly
          ansible.builtin.command:
            argv: "{{ ['waypost', 'node', 'attach', node_plan, waypost_node | string, '--epoch-file', epoch_file] + waypost_options.split() }}"
          when: not with_systemd

        - name: Learn the node's address
          ansible.builtin.command:
            argv: [waypost, node, stats, --json]
          register: attached
          changed_when: false

        - name: Reach every other node
          ansible.builtin.command:
            argv: [ping, -c, "1", -w, "10", "{{ (hostvars[item].attached.stdout | from_json).nodes[0].ipv4 }}"]
          loop: "{{ ansible_play_hosts_all | difference([inventory_hostname]) }}"
          changed_when: false

      always:
        - name: Detach
          tags: detach
          when: not (keep | default(false) | bool)
          block:
            - name: Stop the unit
              ansible.builtin.systemd:
                name: waypost-node
                state: stopped
              when: with_systemd

            - name: Leave the interfaces as they were
              ansible.builtin.command:
                argv: [waypost, node, detach, --json]
              register: detached
              changed_when: (detached.stdout | from_json).changed
