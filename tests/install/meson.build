packet_test_sources += files('install_test.cc', 'tutorial_test.cc')
