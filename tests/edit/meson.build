unit_sources += files(
  'intervals_test.cc',
)
