waypost: 1
# A backbone link fails under traffic, and comes back. docs/experiments.md walks through it:
#   waypost run examples/failure.yaml --out failure --clock simulated --set scheme=shortest,tree,landmark
topology: abilene.graphml
lab: {cost: geo, delay: geo, rate: 100Mbit}
flows:
  - {name: probe, from: Seattle, to: New York, rate: 10000pps, size: 1024}
events:
  - {at: 2s, down: [Denver, Kansas City], reroute: 200ms}
  - {at: 4s, up: [Denver, Kansas City], reroute: 200ms}
duration: 6s
sample: 10ms
