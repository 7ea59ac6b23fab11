labeling_sources += files(
  'addresses.cc',
  'archive.cc',
  'decode.cc',
  'files.cc',
  'json.cc',
  'subnets.cc',
  'text.cc',
  'unpack.cc',
  'memory.cc',
  'parallel.cc',
  'progress.cc',
  'child.cc',
)
labeling_dependencies += [dependency('zlib'), dependency('libarchive')]
