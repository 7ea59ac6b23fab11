peers_skeleton = custom_target(input: bpf_object.process('peers.bpf.c'), output: 'peers.skel.h',
                               command: [bpftool, 'gen', 'skeleton', '@INPUT@', 'name', 'peers'],
                               capture: true)

benchmarks += executable(
  'waypost-bench', 'backbone.cc', 'child.cc', 'circuits.cc', 'commands.cc', 'control.cc', 'dpdk.cc',
  'experiments.cc', 'failover.cc', 'fib.cc', 'lab.cc',
  'lookup.cc', 'main.cc', 'network.cc', 'networks.cc', 'open_vswitch.cc',
  'outside.cc', 'report.cc', 'ring.cc', 'ruler.cc', 'testpmd.cc', 'workload.cc', 'xdp.cc',
  peers_skeleton, dependencies: [packets, dpdk, dependency('benchmark')],
  cpp_args: checkout_paths, override_options: file_by_file, build_by_default: false)

# The linker takes this search, and so has no use for the one in the library.
benchmarks += executable('waypost-dpdk-fib', 'fib.cc', 'fib_search.cc',
                         dependencies: [dataplane, dpdk], override_options: file_by_file,
                         objects: forwarder.extract_all_objects(recursive: false),
                         build_by_default: false)

# Only `./run bench network` installs ns-3, and builds this.
executable('ns3-peer', 'ns3_peer.cc', override_options: file_by_file, build_by_default: false,
           link_args: ['-lns3-core', '-lns3-network', '-lns3-internet', '-lns3-point-to-point',
                       '-lns3-nix-vector-routing'])
