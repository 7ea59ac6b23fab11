packet_test_sources += files('ansible_test.cc', 'attach_test.cc', 'edge_test.cc', 'health_test.cc',
                             'liveness_test.cc', 'nic_test.cc', 'conformance_test.cc')
