cli_sources = files(
  'command.cc',
  'demand_source.cc',
  'main.cc',
  'manual.cc',
  'output.cc',
  'progress_bar.cc',
  'provenance.cc',
  'sources.cc',
  'usage.cc',
  'topology/convert.cc',
  'topology/formats.cc',
  'topology/info.cc',
  'plan/compare.cc',
  'plan/edit.cc',
  'plan/label.cc',
  'plan/protocol.cc',
  'plan/route.cc',
  'plan/schemes.cc',
  'plan/show.cc',
  'plan/verify.cc',
)
cli_dependencies = [labeling, dependency('CLI11')]

if with_xdp
  cli_sources += files(
    'link_watch.cc',
    'statistics.cc',
    'bench/bench.cc',
    'bench/matrix.cc',
    'bench/options.cc',
    'bench/results.cc',
    'bench/table.cc',
    'lab/change.cc',
    'lab/lab.cc',
    'lab/lab_events.cc',
    'lab/lab_file.cc',
    'lab/lab_flows.cc',
    'lab/part.cc',
    'lab/probe.cc',
    'lab/run.cc',
    'lab/status.cc',
    'lab/up.cc',
    'node/doctor.cc',
    'node/node.cc',
  )
  cli_dependencies += packets
endif
