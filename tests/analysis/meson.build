unit_sources += files(
  'own_plan_test.cc',
  'promise_test.cc',
  'properties_test.cc',
  'verify_test.cc',
)
