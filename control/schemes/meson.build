labeling_sources += files(
)
