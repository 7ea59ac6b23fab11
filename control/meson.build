# Each folder adds its files to labeling_sources and its libraries to labeling_dependencies.
labeling_sources = []
labeling_dependencies = [dataplane, fmt, json, threads]
subdir('core')
subdir('topology')
subdir('plan')
subdir('schemes')
subdir('analysis')
subdir('edit')
subdir('protocols')

labeling_library = static_library('labeling', labeling_sources,
                                  dependencies: labeling_dependencies)
labeling = declare_dependency(link_with: labeling_library, dependencies: labeling_dependencies)

subdir('cli')
