labeling_sources += files(
  'registry.cc',
  'scheme.cc',
  'interval/dfs.cc',
  'interval/next_hops.cc',
  'interval/shortest.cc',
  'legs/alias.cc',
  'legs/color.cc',
  'prefix/codes.cc',
  'prefix/short_names.cc',
  'prefix/tree_labeling.cc',
)
