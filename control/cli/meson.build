cli_sources = files(
  'command.cc',
  'main.cc',
)
cli_dependencies = [labeling, dependency('CLI11')]
