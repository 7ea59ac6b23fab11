{"hosts": {"h1": {"commands": ["true"]}, "h2": {}},
 "switches": {"s1": {}, "s-p2": {}},
 "links": [["h1", "s1-p1", "0"],
           ["s1-p3", "s-p2", 5, 100],
           ["h2", "s-p2-p1", "250us"]]}
