waypost: 1
topology: abilene.graphml
lab: {cost: geo, delay: geo, rate: 100Mbit}
flows:
  - {name: probe, from: Sunnyvale, to: New York, rate: 10000pps, size: 1024}
events:
  - {at: 2s, down: [Kansas City, Indianapolis], reroute: 200ms}
  - {at: 4s, up: [Kansas City, Indianapolis], reroute: 200ms}
duration: 6s
sample: 10ms
