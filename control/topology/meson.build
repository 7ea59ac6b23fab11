labeling_sources += files(
  'builder.cc',
  'decimals.cc',
  'detect.cc',
  'dialect.cc',
  'edge_list.cc',
  'graph.cc',
  'graphml.cc',
  'hamiltonian.cc',
  'load.cc',
  'lookup.cc',
  'rows.cc',
  'blocks.cc',
  'components.cc',
  'generators.cc',
  'paths.cc',
  'spanning_tree.cc',
  'shapes.cc',
  'attributes.cc',
  'containerlab.cc',
  'dot.cc',
  'entities.cc',
  'gml.cc',
  'node_link.cc',
  'writers.cc',
)
labeling_dependencies += dependency('pugixml')
labeling_dependencies += dependency('yaml-cpp')
labeling_dependencies += dependency('libcgraph', include_type: 'system')
