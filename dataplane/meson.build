highway = dependency('libhwy')
dataplane_library = static_library('dataplane', 'image_check.cc', 'messages.cc', 'node_state.cc',
                                   'search/kernels.cc', 'search/narrow.cc', 'search/search.cc',
                                   'search/simd.cc',
                                   include_directories: root, dependencies: highway)
dataplane = declare_dependency(include_directories: root, link_with: dataplane_library,
                               dependencies: highway)

if with_dpdk
  dpdk = dependency('libdpdk', include_type: 'system')
  forwarder_sources = files('dpdk/arp.cc', 'dpdk/controller.cc', 'dpdk/main.cc', 'dpdk/port.cc',
                            'dpdk/server.cc', 'dpdk/worker.cc')
endif
