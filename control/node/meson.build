packet_sources += files(
  'binding.cc',
  'doctor.cc',
  'interfaces.cc',
  'node.cc',
  'state.cc',
)
