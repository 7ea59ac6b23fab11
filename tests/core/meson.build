unit_sources += files(
  'input_test.cc',
  'memory_test.cc',
)
