unit_sources += files(
  'intervals_test.cc',
  'tree_labeling_test.cc',
)
