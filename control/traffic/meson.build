packet_sources += files(
  'generator.cc',
  'measure.cc',
  'rig.cc',
  'workload.cc',
)
