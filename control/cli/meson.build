cli_sources = files(
  'command.cc',
  'compare.cc',
  'edit.cc',
  'info.cc',
  'label.cc',
  'main.cc',
  'output.cc',
  'progress_bar.cc',
  'protocol.cc',
  'route.cc',
  'schemes.cc',
  'show.cc',
  'sources.cc',
  'verify.cc',
  'convert.cc',
)
cli_dependencies = [labeling, dependency('CLI11')]

if with_xdp
  cli_sources += files(
    'bench.cc',
    'lab.cc',
    'lab_change.cc',
    'lab_probe.cc',
    'doctor.cc',
    'node.cc',
    'statistics.cc',
  )
  cli_dependencies += packets
endif
