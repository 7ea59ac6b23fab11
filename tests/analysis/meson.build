unit_sources += files(
  'properties_test.cc',
  'verify_test.cc',
)
