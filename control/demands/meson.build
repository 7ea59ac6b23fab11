labeling_sources += files(
  'collector.cc',
  'demands.cc',
  'repetita.cc',
  'sndlib.cc',
  'table.cc',
)
