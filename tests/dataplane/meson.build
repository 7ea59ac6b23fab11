unit_sources += files('abi_test.cc', 'burst_test.cc', 'edge_test.cc', 'link_test.cc',
                      'failover_test.cc', 'offload_test.cc', 'segment_test.cc',
                      'search_test.cc', 'step_test.cc', 'tester_test.cc', 'time_test.cc',
                      'tunnel_test.cc',
                      'unfinished_checksum_test.cc')
packet_test_sources += files('twin_test.cc')

# The real forwarder under each sanitizer, as one unit so that DPDK's headers are read once.
if with_dpdk and get_option('b_sanitize') == 'none'
  foreach sanitizer : ['address', 'thread']
    test_programs += executable(
      'forwarder-' + sanitizer, forwarder_sources, frame_sources,
      dependencies: [dataplane, dpdk], build_by_default: false,
      override_options: ['optimization=1', 'unity=on', 'unity_size=64', 'werror=false'],
      cpp_args: ['-fsanitize=' + sanitizer, '-w', '-g1'], link_args: '-fsanitize=' + sanitizer)
  endforeach
endif
