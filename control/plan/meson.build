labeling_sources += files(
  'image.cc',
  'prefix_keys.cc',
  'binary.cc',
  'describe.cc',
  'json_reader.cc',
  'json_writer.cc',
  'plan_file.cc',
  'ranges.cc',
  'structure.cc',
  'route.cc',
  'routes_to.cc',
  'tables.cc',
)
