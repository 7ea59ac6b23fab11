labeling_sources += files(
  'capacities.cc',
  'comparison.cc',
  'link_cut.cc',
  'pairs.cc',
  'properties.cc',
  'sweep.cc',
  'traffic_load.cc',
  'verify.cc',
)
