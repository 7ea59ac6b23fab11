# Built and run by the script `run` in this folder.
sanitizers = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all']
fuzzed_arguments = sanitizers + ['-fsanitize=fuzzer-no-link', '-D_GLIBCXX_ASSERTIONS',
                                 '-gline-tables-only']
fuzzed = static_library('fuzzed', reading_sources, dependencies: labeling_dependencies,
                        cpp_args: fuzzed_arguments)

foreach target : [
  'demands',
  'plan',
  'topology',
]
  executable(target, target + '.cc', link_with: fuzzed, dependencies: labeling_dependencies,
             cpp_args: fuzzed_arguments, link_args: sanitizers + ['-fsanitize=fuzzer'])
endforeach

executable('lab_file', 'lab_file.cc', '../../control/experiment/file.cc', link_with: fuzzed,
           dependencies: labeling_dependencies, cpp_args: fuzzed_arguments,
           link_args: sanitizers + ['-fsanitize=fuzzer'])

# The step is in headers; the plans that it runs on need no instruments.
executable('step', 'step.cc', '../support/soft_forwarder.cc', '../support/soft_node.cc',
           frame_sources,
           '../../dataplane/search/search.cc',
           dependencies: labeling, cpp_args: fuzzed_arguments,
           link_args: sanitizers + ['-fsanitize=fuzzer'])
