unit_sources += files(
  'budget_test.cc',
  'color_alias_test.cc',
  'depth_first_test.cc',
  'hamiltonian_test.cc',
  'stretch_trade_test.cc',
  'optimum_test.cc',
  'optimum_prefix_test.cc',
  'bounded_stretch_test.cc',
)
