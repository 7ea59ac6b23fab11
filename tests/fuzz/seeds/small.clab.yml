topology:
  nodes:
    a: &n {labels: {graph-posX: 1, graph-posY: 2}}
    b: *n
  links:
    - endpoints: ["a:e1", "b:e1"]
      vars: {cost: 2}
    - endpoints: [{node: a}, "host:x"]
