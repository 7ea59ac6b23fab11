unit_sources += files(
  'color_alias_test.cc',
)
