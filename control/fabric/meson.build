packet_sources += files(
  'admission.cc',
  'dataplane.cc',
  'dpdk_dataplane.cc',
  'forwarder.cc',
  'frame_sockets.cc',
  'host.cc',
  'pcap_file.cc',
  'statistics.cc',
  'xdp_dataplane.cc',
)
