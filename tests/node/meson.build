packet_test_sources += files('ansible_test.cc', 'attach_test.cc')
