labeling_sources += files(
  'figures.cc',
  'layout.cc',
  'page.cc',
)
labeling_dependencies += dependency('libgvc', include_type: 'system')

fs = import('fs')
configure_file(input: 'page_text.h.in', output: 'page_text.h', configuration: {
  'markup': fs.read('page.html'),
  'style': fs.read('page.css'),
  'charts': fs.read('charts.js'),
  'explorer': fs.read('explorer.js'),
})
