labeling_sources += files(
  'pairs.cc',
  'verify.cc',
)
