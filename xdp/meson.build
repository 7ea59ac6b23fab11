libbpf = dependency('libbpf', version: '>=1.1')
bpftool = find_program('bpftool', dirs: ['/usr/sbin'])
multiarch = run_command(meson.get_compiler('c').cmd_array(), '-print-multiarch', check: true)

# A BPF program becomes a header that embeds it, so nothing is compiled at run time.
compile_bpf = [find_program('clang'), '-O2', '-g', '-target', 'bpf', '-mcpu=v3',
               '-Wall', '-Wextra', '-Wno-unused-parameter', '-Werror',
               '-ffile-prefix-map=' + meson.project_source_root() + '=.',
               '-I' + meson.project_source_root(), '-I/usr/include/' + multiarch.stdout().strip(),
               '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@']
forward_object = custom_target(input: 'forward.bpf.c', output: 'forward.bpf.o',
                               depfile: 'forward.bpf.d', command: compile_bpf)
forward_skeleton = custom_target(input: forward_object, output: 'forward.skel.h', capture: true,
                                 command: [bpftool, 'gen', 'skeleton', '@INPUT@', 'name', 'forward'])

xdp_library = static_library('xdp', 'load.cc', 'program.cc', forward_skeleton,
                             dependencies: [dataplane, libbpf])
xdp = declare_dependency(link_with: xdp_library, dependencies: [dataplane, libbpf])
