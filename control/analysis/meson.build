labeling_sources += files(
  'comparison.cc',
  'link_cut.cc',
  'pairs.cc',
  'properties.cc',
  'sweep.cc',
  'verify.cc',
)
