support_sources += files(
  'program.cc',
  'graphs.cc',
  'plans.cc',
)
