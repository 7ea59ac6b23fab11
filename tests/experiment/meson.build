packet_test_sources += files('real_time_test.cc', 'simulated_test.cc')
