gtest = [dependency('gtest', main: true), dependency('gmock')]
# Tests spend their time in the library, so their own code is built for a short compile.
test_options = ['optimization=0']

# Each folder adds its files to one of these lists.
support_sources = []
unit_sources = []
subdir('support')
subdir('schemes')
subdir('topology')
subdir('cli')
subdir('analysis')
subdir('protocols')
subdir('edit')
subdir('plan')
subdir('core')

support_library = static_library('support', support_sources, dependencies: [labeling, gtest],
                                 override_options: test_options,
                                 cpp_args: ['-DWAYPOST_BUILD="@0@"'.format(meson.project_build_root()),
                                            '-DWAYPOST_SOURCE="@0@"'.format(meson.project_source_root())])
support = declare_dependency(link_with: support_library, dependencies: [labeling, gtest])

executable('unit-tests', unit_sources, dependencies: support, override_options: test_options)
