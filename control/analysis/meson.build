labeling_sources += files(
  'capacities.cc',
  'comparison.cc',
  'failures.cc',
  'link_cut.cc',
  'pairs.cc',
  'properties.cc',
  'sweep.cc',
  'traffic_load.cc',
  'verify.cc',
)
