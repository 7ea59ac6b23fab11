unit_sources += files(
  'protocols_test.cc',
)
