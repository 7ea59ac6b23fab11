unit_sources += files(
  'plan_file_test.cc',
)
