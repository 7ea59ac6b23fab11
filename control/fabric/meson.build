packet_sources += files(
  'admission.cc',
  'dataplane.cc',
  'dpdk_dataplane.cc',
  'forwarder.cc',
  'forwarder_client.cc',
  'frame_sockets.cc',
  'host.cc',
  'host_frames.cc',
  'pcap_file.cc',
  'statistics.cc',
  'xdp_dataplane.cc',
)
