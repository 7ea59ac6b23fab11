unit_sources += files(
  'promise_test.cc',
  'properties_test.cc',
  'verify_test.cc',
)
