unit_sources += files(
  'graph_test.cc',
)
