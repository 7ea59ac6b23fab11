// The page of `waypost bench`.
const colors = ["#3f88d4", "#f2ae54", "#c23f1d"];
const plot = {left: 60, right: 525, top: 14, bottom: 300};
const sizeOf = row => row.size === "imix" ? "imix" : `${Math.round(row.frame_bytes)}`;

// Round values from 0 to at least `most`.
function ticksTo(most) {
  const power = 10 ** Math.floor(Math.log10((most || 1) / 5));
  const step = power * [1, 2, 5, 10].find(digit => 5 * digit * power >= (most || 1) * 0.999);
  return Array.from({length: Math.ceil((most || 1) / step) + 1}, (_, index) => index * step);
}

// Draws the grid and the axes' titles. `place` takes a value to its height.
function drawAxes(svg, ticks, place, across, up) {
  svg.setAttribute("viewBox", "0 0 540 346");
  for (const tick of ticks) {
    add(svg, "line", {class: "grid", x1: plot.left, x2: plot.right, y1: place(tick), y2: place(tick)});
    add(svg, "text", {class: "tick", x: plot.left - 6, y: place(tick) + 4, "text-anchor": "end"},
        rounded(tick));
  }
  add(svg, "text", {class: "tick", x: 292, y: 340, "text-anchor": "middle"}, across);
  add(svg, "text", {class: "tick", transform: "translate(11 157) rotate(-90)",
                    "text-anchor": "middle"}, up);
}

const addTick = (svg, x, text) =>
    add(svg, "text", {class: "tick", x, y: plot.bottom + 18, "text-anchor": "middle"}, text);

function drawThroughput() {
  const svg = byId("throughput");
  const kinds = ["highest", "0.5% loss", "no loss"];
  const rows = data.trials.filter(row => kinds.includes(row.trial));
  const sizes = [...new Set(rows.map(row => row.size))];
  const ticks = ticksTo(Math.max(...rows.map(row => row.mpps)));
  const y = value => plot.bottom - (plot.bottom - plot.top) * value / ticks.at(-1);
  drawAxes(svg, ticks, y, "frame size in bytes", "million frames a second");
  const room = (plot.right - plot.left) / sizes.length;
  const width = Math.min(40, room / 4);
  sizes.forEach((size, index) => {
    const middle = plot.left + room * (index + 0.5);
    const group = rows.filter(row => row.size === size);
    addTick(svg, middle, sizeOf(group[0]));
    for (const row of group) {
      const kind = kinds.indexOf(row.trial);
      const bar = add(svg, "rect", {x: middle + (kind - 1.5) * width, y: y(row.mpps), width: width - 1,
                                    height: plot.bottom - y(row.mpps), fill: colors[kind]});
      add(bar, "title", {}, `${row.trial}: ${rounded(row.mpps)} Mpps, ${rounded(row.gbps)} Gbit/s`);
    }
  });
  drawLegend(byId("throughput-legend"),
             ["highest rate received", "with at most 0.5% loss", "with no loss"].map(
                 (name, kind) => [colors[kind], name]));
}

function drawLatency() {
  const svg = byId("latency");
  const rows = data.latency_by_load.filter(row => row.received > 0)
                   .sort((a, b) => a.offered_mpps - b.offered_mpps);
  if (rows.length === 0) {
    byId("latency-legend").textContent = "No frame of these trials arrived.";
    return;
  }
  const series = {latency_p50_us: "median", latency_p99_us: "99th percentile",
                  latency_p999_us: "99.9th percentile"};
  const level = value => Math.log10(Math.max(value, 0.01));
  const low = Math.floor(Math.min(...rows.map(row => level(row.latency_p50_us))));
  const high = Math.floor(Math.max(...rows.map(row => level(row.latency_p999_us)))) + 1;
  const y = value => plot.bottom - (plot.bottom - plot.top) * (level(value) - low) / (high - low);
  drawAxes(svg, Array.from({length: high - low + 1}, (_, index) => 10 ** (low + index)), y,
           `million frames offered a second, of size ${sizeOf(rows[0])}`, "microseconds (log scale)");
  const ticks = ticksTo(rows.at(-1).offered_mpps);
  const x = value => plot.left + (plot.right - plot.left) * value / ticks.at(-1);
  ticks.forEach(tick => addTick(svg, x(tick), rounded(tick)));
  Object.entries(series).forEach(([field, name], index) => {
    add(svg, "polyline", {stroke: colors[index], "stroke-width": 2,
                          points: rows.map(row => `${x(row.offered_mpps)},${y(row[field])}`).join(" ")});
    for (const row of rows) {
      const dot = add(svg, "circle", {cx: x(row.offered_mpps), cy: y(row[field]), r: 4,
                                      style: `fill: ${colors[index]}`});
      add(dot, "title", {}, `${name}: ${rounded(row[field])} µs at ${rounded(row.offered_mpps)} Mpps; ` +
          `${row.received} of ${row.sent} frames arrived`);
    }
  });
  drawLegend(byId("latency-legend"), Object.values(series).map((name, index) => [colors[index], name]));
}

// A row for each link, with a bar for each of its `fields`.
function drawLinks(links, fields, unit) {
  const most = Math.max(...links.flatMap(link => fields.map(field => link[field]))) || 1;
  for (const link of links) {
    const cell = add(addRow(byId("links"), [`${link.from_name} → ${link.to_name}`]), "td");
    fields.forEach((field, index) => {
      const line = add(cell, "div");
      add(line, "i", {class: "key", style: `width: ${60 * link[field] / most}%; background: ${colors[index]}`});
      line.append(`${rounded(link[field])} ${unit}` +
          (link.capacity ? `, ${rounded(100 * link[field] / link.capacity)}% of its capacity` : ""));
    });
  }
}

function drawBusiest() {
  const note = byId("links-note");
  if (data.demands) {
    const {count, scale, total, unit, loss, links, sent_share: sent} = data.demands;
    note.textContent = `${count} demands at scale ${scale}: ${rounded(total)} ${unit} in all, of ` +
        `which ${(100 * loss).toFixed(2)}% were lost.` + (sent >= 0.99 ? "" :
        ` The generator fell behind and sent only ${(100 * sent).toFixed(1)}% of the demands.`);
    drawLegend(byId("links-legend"), [[colors[0], "measured"], [colors[1], "predicted"]]);
    drawLinks(links.slice(0, 15), ["measured", "predicted"], unit);
  } else if (data.busiest_links.length > 0) {
    note.textContent = `At the highest rate of size ${sizeOf(data.trials[0])}.`;
    drawLinks(data.busiest_links, ["mpps"], "Mpps");
  } else {
    note.textContent = "Links are measured with --all-pairs or --demands, in a lab in memory.";
  }
}

function drawTrials() {
  addRow(byId("trials"), ["size", "trial", "Mpps", "Gbit/s", "sent", "received", "p50 µs", "p99 µs",
                          "p99.9 µs", "limit"], "th");
  for (const row of data.trials) {
    addRow(byId("trials"), [
      sizeOf(row), row.trial, row.mpps.toFixed(3), row.gbps.toFixed(2), row.sent, row.received,
      ...[row.latency_p50_us, row.latency_p99_us, row.latency_p999_us].map(time => time.toFixed(1)),
      row.generator_limited ? "generator" : "",
    ]);
  }
}

byId("scope").textContent = `${data.path}; ${data.machine}`;
drawThroughput();
drawLatency();
drawBusiest();
drawTrials();
