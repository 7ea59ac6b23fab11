unit_sources += files('search_test.cc', 'step_test.cc')
packet_test_sources += files('twin_test.cc')

if with_dpdk and get_option('b_sanitize') == 'none'
  checks += executable('swap-test', 'swap_test.cc', '../../dataplane/node_state.cc',
                       dependencies: [dataplane, dpdk, threads], build_by_default: false,
                       cpp_args: ['-fsanitize=thread', '-Wno-tsan'], link_args: '-fsanitize=thread')
endif
