packet_sources += files('ansible.cc', 'shell.cc')

# In a unit of its own, since METIS's header takes plain names for its macros.
metis = meson.get_compiler('cpp').find_library('metis', has_headers: 'metis.h')
partition = static_library('partition', 'partition.cc', include_directories: root, dependencies: fmt)
