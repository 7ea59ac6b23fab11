unit_sources += files(
  'plan_commands_test.cc',
  'usage_test.cc',
)
