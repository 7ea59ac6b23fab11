packet_sources += files(
  'addresses.cc',
  'ethtool.cc',
  'machine.cc',
  'namespaces.cc',
  'netlink.cc',
  'process.cc',
  'state_folder.cc',
)
