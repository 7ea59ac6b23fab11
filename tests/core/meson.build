unit_sources += files(
  'input_test.cc',
)
