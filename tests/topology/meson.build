unit_sources += files(
  'graph_test.cc',
  'reading_test.cc',
  'algorithms_test.cc',
  'formats_test.cc',
  'research_formats_test.cc',
  'archive_test.cc',
  'link_values_test.cc',
)
