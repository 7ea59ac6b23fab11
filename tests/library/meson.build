unit_sources += files('library_test.cc')
