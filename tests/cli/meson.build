unit_sources += files(
  'manual_test.cc',
  'plan_commands_test.cc',
  'usage_test.cc',
)
