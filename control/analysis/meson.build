labeling_sources += files(
  'comparison.cc',
  'pairs.cc',
  'properties.cc',
  'verify.cc',
)
