# What is installed beside the programs and the library.
data = get_option('datadir')

custom_target(output: 'waypost.1', command: [waypost, '--manual'], capture: true, install: true,
              install_dir: get_option('mandir') / 'man1')
install_data('waypost.bash', rename: 'waypost', install_dir: data / 'bash-completion/completions')
install_data('../README.md', install_dir: data / 'doc/waypost')
install_subdir('../docs', install_dir: data / 'doc/waypost')
install_subdir('../examples', install_dir: data / 'doc/waypost')

if with_xdp
  install_data('waypost.lua', install_dir: data / 'waypost')
  install_data('../scripts/demo', install_dir: data / 'waypost')
  install_data('waypost-node.service', install_dir: 'lib/systemd/system')
endif
