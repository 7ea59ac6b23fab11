labeling_sources += files(
  'files.cc',
  'json.cc',
  'text.cc',
)
