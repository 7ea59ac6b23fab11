labeling_sources += files(
  'pairs.cc',
  'properties.cc',
  'verify.cc',
)
