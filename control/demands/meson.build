labeling_sources += files(
  'collector.cc',
  'demands.cc',
  'matrices.cc',
  'repetita.cc',
  'sndlib.cc',
  'table.cc',
  'written_rates.cc',
)
