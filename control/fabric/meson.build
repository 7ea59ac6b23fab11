packet_sources += files(
  'admission.cc',
  'dataplane.cc',
  'dpdk_dataplane.cc',
  'forwarder.cc',
  'frames.cc',
  'host.cc',
  'statistics.cc',
  'xdp_dataplane.cc',
)
