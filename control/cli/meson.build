cli_sources = files(
  'command.cc',
  'info.cc',
  'label.cc',
  'main.cc',
  'output.cc',
  'show.cc',
  'sources.cc',
)
cli_dependencies = [labeling, dependency('CLI11')]
