packet_sources += files(
  'admission.cc',
  'backend.cc',
  'dataplane.cc',
  'devices.cc',
  'dpdk_backend.cc',
  'dpdk_dataplane.cc',
  'forwarder.cc',
  'forwarder_client.cc',
  'frame_sockets.cc',
  'host.cc',
  'host_frames.cc',
  'remote_backend.cc',
  'rollout.cc',
  'statistics.cc',
  'watcher.cc',
  'watching.cc',
  'xdp_backend.cc',
  'xdp_refusal.cc',
  'xdp_dataplane.cc',
)

# In a unit of its own, since libpcap and the kernel's headers each define a bpf_insn.
# It takes only headers from the library, or Meson would copy that library's objects along with it.
pcap_file = static_library('pcap-file', 'pcap_file.cc', include_directories: root,
                           dependencies: [fmt, dependency('libpcap')])
