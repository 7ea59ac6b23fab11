unit_sources += files(
  'properties_test.cc',
)
