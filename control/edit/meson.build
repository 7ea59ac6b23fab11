labeling_sources += files(
  'change.cc',
  'edit.cc',
  'intervals.cc',
  'script.cc',
  'tree_labeling.cc',
  'optimum_prefixes.cc',
)
