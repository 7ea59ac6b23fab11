labeling_sources += files(
  'graph.cc',
)
