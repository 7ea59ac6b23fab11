// The registry: one line a scheme, naming the function that describes it.
SCHEME(dfs_scheme)
SCHEME(shortest_scheme)
