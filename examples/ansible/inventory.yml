# Three machines cabled in a triangle, for a plan of ring:3. `waypost show PLAN NODE` says which
# neighbor each port must lead to.
all:
  hosts:
    first:
      waypost_node: "0"
      waypost_options: --port 1=eth1 --port 2=eth2
    second:
      waypost_node: "1"
      waypost_options: --port 1=eth1 --port 2=eth2 --dataplane dpdk
    third:
      waypost_node: "2"
      waypost_options: --port 1=eth1 --port 2=eth2
