# Built and run by the script `run` in this folder.
sanitizers = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all']
fuzzed_arguments = sanitizers + ['-fsanitize=fuzzer-no-link', '-D_GLIBCXX_ASSERTIONS',
                                 '-gline-tables-only']
fuzzed = static_library('fuzzed', reading_sources, dependencies: labeling_dependencies,
                        cpp_args: fuzzed_arguments)

foreach target : [
  'plan',
  'topology',
]
  executable(target, target + '.cc', link_with: fuzzed, dependencies: labeling_dependencies,
             cpp_args: fuzzed_arguments, link_args: sanitizers + ['-fsanitize=fuzzer'])
endforeach
