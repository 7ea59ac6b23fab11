labeling_sources += files(
  'edit.cc',
  'intervals.cc',
  'script.cc',
)
