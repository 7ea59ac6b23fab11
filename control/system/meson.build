packet_sources += files(
  'ethtool.cc',
  'machine.cc',
  'namespaces.cc',
  'netlink.cc',
  'process.cc',
  'state_folder.cc',
)
