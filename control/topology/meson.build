labeling_sources += files(
  'builder.cc',
  'graph.cc',
  'lookup.cc',
)
