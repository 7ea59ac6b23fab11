packet_sources += files(
  'attached.cc',
  'binding.cc',
  'doctor.cc',
  'epoch_file.cc',
  'health.cc',
  'interfaces.cc',
  'node.cc',
  'state.cc',
)
