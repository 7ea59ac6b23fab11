unit_sources += files(
  'compare_test.cc',
  'reading_test.cc',
)
packet_test_sources += files('bench_test.cc')
