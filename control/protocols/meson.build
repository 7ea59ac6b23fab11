labeling_sources += files(
  'election.cc',
  'labeling.cc',
  'machine.cc',
  'simulator.cc',
)
