# Each folder adds its files to labeling_sources and its libraries to labeling_dependencies.
labeling_sources = []
labeling_dependencies = [dataplane, fmt, json, threads]
subdir('core')
subdir('topology')
subdir('demands')
subdir('plan')
# All that reads files, which the fuzzers build without the rest.
reading_sources = labeling_sources
subdir('schemes')
subdir('analysis')
subdir('edit')
subdir('protocols')
subdir('report')

labeling_library = static_library('labeling', labeling_sources, link_whole: drawing,
                                  dependencies: labeling_dependencies)
labeling = declare_dependency(link_with: labeling_library, dependencies: labeling_dependencies)

# All that touches real packets.
if with_xdp
  packet_sources = []
  subdir('system')
  subdir('machines')
  subdir('fabric')
  subdir('lab')
  subdir('node')
  subdir('traffic')
  subdir('experiment')
  packet_dependencies = [labeling, xdp, dependency('libnl-route-3.0'), dependency('libpcap'),
                         dependency('libxdp'), metis]
  packet_library = static_library(
    'packets', packet_sources, dependencies: packet_dependencies, link_whole: [partition, pcap_file],
    cpp_args: '-DWAYPOST_FORWARDER_FOLDER="@0@/waypost"'.format(get_option('libexecdir')))
  packets = declare_dependency(link_with: packet_library, dependencies: packet_dependencies)
endif

subdir('library')
subdir('cli')
