labeling_sources += files(
  'builder.cc',
  'decimals.cc',
  'detect.cc',
  'dialect.cc',
  'edge_list.cc',
  'graph.cc',
  'graphml.cc',
  'load.cc',
  'lookup.cc',
  'rows.cc',
  'blocks.cc',
  'components.cc',
  'generators.cc',
  'paths.cc',
  'spanning_tree.cc',
  'shapes.cc',
)
labeling_dependencies += dependency('pugixml')
