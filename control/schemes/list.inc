// The registry: one line a scheme, naming the function that describes it.
SCHEME(dfs_scheme)
SCHEME(shortest_scheme)
SCHEME(prefix_scheme)
SCHEME(prefix_path_scheme)
SCHEME(prefix_strict_scheme)
SCHEME(color_scheme)
SCHEME(alias_scheme)
