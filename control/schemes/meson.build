labeling_sources += files(
  'registry.cc',
  'scheme.cc',
  'interval/dfs.cc',
  'interval/next_hops.cc',
  'interval/shortest.cc',
)
