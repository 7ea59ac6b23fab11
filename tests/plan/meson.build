unit_sources += files(
  'fixtures_test.cc',
  'plan_file_test.cc',
  'release_test.cc',
)
