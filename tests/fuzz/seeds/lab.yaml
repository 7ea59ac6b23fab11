waypost: 1
topology: ring:5
lab: {scheme: tree, delay: 1ms, rate: 10Mbit, jitter: 100us, seed: 7}
links:
  - &slow {link: [0, 1], rate: 2Mbit, aqm: codel, ecn: true}
  - {<<: *slow, link: [1, 2], one-way: true, aqm: pie, queue: 20packets}
  - {link: [3, 4], loss: 5%, loss-burst: 3}
flows:
  - {name: probe, from: 0, to: 2, rate: 1000pps, size: 64}
  - {from: 3, to: 1, rate: 3Mbit, start: 10ms, stop: 250ms}
events:
  - {at: 50ms, down: [0, 1], reroute: 20ms}
  - {at: 100ms, up: [0, 1], reroute: never}
  - {at: 150ms, set: [2, 3], rate: 1Mbit, delay: 0}
  - {at: 200ms, apply: {scheme: landmark}}
duration: 300ms
sample: 10ms
