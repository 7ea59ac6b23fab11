labeling_sources += files(
  'attribute_collector.cc',
  'link_attributes.cc',
  'link_values.cc',
  'units.cc',
  'builder.cc',
  'decimals.cc',
  'graph.cc',
  'hamiltonian.cc',
  'load.cc',
  'lookalikes.cc',
  'lookup.cc',
  'rows.cc',
  'blocks.cc',
  'components.cc',
  'generators.cc',
  'matrix.cc',
  'paths.cc',
  'spanning_tree.cc',
  'shapes.cc',
  'writers.cc',
)
labeling_dependencies += [dependency('pugixml'), dependency('icu-uc')]

subdir('formats')
