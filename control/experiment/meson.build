packet_sources += files(
  'file.cc',
  'folder.cc',
  'programs.cc',
  'real_time.cc',
  'recorder.cc',
  'schedule.cc',
  'series.cc',
  'simulate.cc',
)
