cli_sources = files(
  'command.cc',
  'edit.cc',
  'info.cc',
  'label.cc',
  'main.cc',
  'output.cc',
  'protocol.cc',
  'show.cc',
  'sources.cc',
  'progress_bar.cc',
  'route.cc',
  'schemes.cc',
  'verify.cc',
  'convert.cc',
)
cli_dependencies = [labeling, dependency('CLI11')]
