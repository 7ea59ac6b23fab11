highway = dependency('libhwy')
# All that touches frames, which the sanitizers and the fuzzer build again.
frame_sources = files('abi/image_check.cc', 'abi/messages.cc', 'burst/buffers.cc', 'burst/burst.cc',
                      'burst/convoy.cc', 'burst/crossing.cc', 'burst/detours.cc',
                      'burst/engine.cc', 'burst/entries.cc', 'burst/exits.cc',
                      'burst/network_state.cc', 'burst/queues.cc', 'burst/routes.cc',
                      'burst/stepping.cc', 'burst/tunneling.cc', 'hosts/congestion.cc', 'hosts/expiry.cc',
                      'hosts/join.cc', 'hosts/neighbors.cc', 'hosts/offload.cc',
                      'hosts/unfinished_checksum.cc', 'links/aqm.cc', 'play/flows.cc',
                      'play/player.cc', 'tester/generator.cc', 'tester/sink.cc',
                      'tunnel/socket_carrier.cc', 'tunnel/stream.cc', 'tunnel/tunnels.cc')
dataplane_sources = frame_sources + files('search/kernels.cc', 'search/narrow.cc',
                                          'search/search.cc', 'search/simd.cc')
dataplane_library = static_library('dataplane', dataplane_sources, include_directories: root,
                                   dependencies: highway, override_options: file_by_file,
                                   cpp_args: '-fno-semantic-interposition')
dataplane = declare_dependency(include_directories: root, link_with: dataplane_library,
                               dependencies: highway)

if with_dpdk
  dpdk = dependency('libdpdk', include_type: 'system')
  forwarder_sources = files('dpdk/controller.cc', 'dpdk/driver_sockets.cc', 'dpdk/main.cc',
                            'dpdk/pools.cc', 'dpdk/port.cc', 'dpdk/port_carrier.cc',
                            'dpdk/server.cc', 'dpdk/traffic.cc', 'dpdk/tunnel_requests.cc',
                            'dpdk/station.cc', 'dpdk/tap.cc', 'dpdk/worker.cc')
endif
