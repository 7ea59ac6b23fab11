cli_sources = files(
  'command.cc',
  'main.cc',
  'output.cc',
)
cli_dependencies = [labeling, dependency('CLI11')]
