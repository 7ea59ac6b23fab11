gtest = [dependency('gtest', main: true), dependency('gmock')]
# Tests spend their time in the library, so their own code is built for a short compile: several
# files make one unit, which reads GoogleTest's headers once. So helpers need names of their own.
test_options = ['optimization=0', 'unity=on', 'unity_size=7']

# Each folder adds its files to one of these lists.
support_sources = []
unit_sources = []
packet_test_sources = []  # these need root
subdir('support')
subdir('dataplane')
subdir('lab')
subdir('node')
subdir('schemes')
subdir('topology')
subdir('cli')
subdir('analysis')
subdir('demands')
subdir('protocols')
subdir('edit')
subdir('plan')
subdir('core')
subdir('library')
subdir('install')
subdir('traffic')
subdir('experiment')

# This one is optimized, since it handles each frame of a test, also in emulators.
support_library = static_library('support', support_sources, dependencies: [labeling, gtest],
                                 override_options: ['optimization=1', 'unity=on'],
                                 cpp_args: checkout_paths, build_by_default: false)
support = declare_dependency(link_with: support_library, dependencies: [labeling, gtest])

test_programs += executable('unit-tests', unit_sources, dependencies: [support, public],
                     override_options: test_options, build_by_default: false)
if with_dpdk
  test_programs += executable('packet-tests', packet_test_sources, dependencies: [support, packets],
                       override_options: test_options, build_by_default: false)
endif
