labeling_sources += files(
  'bench_page.cc',
  'embed.cc',
  'figures.cc',
  'page.cc',
  'run_page.cc',
)
labeling_dependencies += dependency('libgvc', include_type: 'system')
# In a unit of its own, since Graphviz's headers take names such as `port` for themselves.
drawing = static_library('drawing', 'layout.cc', dependencies: labeling_dependencies)

fs = import('fs')
configure_file(input: 'page_text.h.in', output: 'page_text.h', configuration: {
  'markup': fs.read('page.html'),
  'style': fs.read('page.css'),
  'common': fs.read('common.js'),
  'record': fs.read('record.js'),
  'bench_markup': fs.read('bench.html'),
  'bench': fs.read('bench.js'),
  'charts': fs.read('charts.js'),
  'explorer': fs.read('explorer.js'),
  'maps': fs.read('maps.js'),
  'run_markup': fs.read('run.html'),
  'run': fs.read('run.js'),
  'loads': fs.read('loads.js'),
})
