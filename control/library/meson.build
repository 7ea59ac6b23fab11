exports = meson.current_source_dir() / 'exports.map'
public_library = shared_library('waypost', 'waypost.cc', dependencies: labeling,
                                link_args: '-Wl,--version-script=' + exports, link_depends: exports,
                                version: meson.project_version(), install: true)
public = declare_dependency(link_with: public_library,
                            include_directories: include_directories('../../include'))

install_headers('../../include/waypost/waypost.h', subdir: 'waypost')
import('pkgconfig').generate(name: 'waypost', libraries: ['-L${libdir}', '-lwaypost'],
                             description: 'Compact routing: labelings and SIMD interval search')
