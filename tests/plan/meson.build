unit_sources += files(
  'detours_test.cc',
  'fixtures_test.cc',
  'plan_file_test.cc',
  'release_test.cc',
)
