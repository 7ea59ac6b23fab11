support_sources += files(
  'program.cc',
)
