// The page of `waypost bench`.
const colors = ["#3f88d4", "#f2ae54", "#c23f1d", "#4a9d6e", "#8a63b8", "#7d8794"];
const colorOf = index => colors[index % colors.length];
const plot = {left: 70, right: 525, top: 18, bottom: 300};
const sizeOf = row => row.size === "imix" ? "imix" : `${Math.round(row.frame_bytes)}`;

const repeated = data.options.repeat > 1;

// The unit that suits a rate of so many Mpps, and what a rate is multiplied by to be in it.
const frameUnit = mpps => mpps >= 1 ? {name: "million frames", short: "Mpps", factor: 1} :
    mpps >= 1e-3 ? {name: "thousand frames", short: "kpps", factor: 1e3} :
                   {name: "frames", short: "pps", factor: 1e6};
const timeText = us => us >= 1e6 ? `${rounded(us / 1e6)} s` :
    us >= 1e3 ? `${rounded(us / 1e3)} ms` : `${rounded(us)} µs`;

// From the least to the greatest of the runs.
function addSpread(svg, x, low, high) {
  if (repeated) {
    add(svg, "path", {class: "spread", d: `M${x - 3} ${low}h6m-3 0V${high}m-3 0h6`});
  }
}

function noteSpread(svg) {
  if (repeated) {
    add(svg, "text", {class: "tick", x: plot.right, y: 9, "text-anchor": "end"},
        `median of ${data.options.repeat} runs, with the least and greatest`);
  }
}

// Round values from 0 to at least `most`.
function ticksTo(most) {
  const power = 10 ** Math.floor(Math.log10((most || 1) / 5));
  const step = power * [1, 2, 5, 10].find(digit => 5 * digit * power >= (most || 1) * 0.999);
  return Array.from({length: Math.ceil((most || 1) / step) + 1}, (_, index) => index * step);
}

// Draws the grid and the axes' titles. `place` takes a value to its height.
function drawAxes(svg, ticks, place, across, up, label = rounded) {
  svg.setAttribute("viewBox", "0 0 540 346");
  for (const tick of ticks) {
    add(svg, "line", {class: "grid", x1: plot.left, x2: plot.right, y1: place(tick), y2: place(tick)});
    add(svg, "text", {class: "tick", x: plot.left - 6, y: place(tick) + 4, "text-anchor": "end"},
        label(tick));
  }
  add(svg, "text", {class: "tick", x: 292, y: 340, "text-anchor": "middle"}, across);
  add(svg, "text", {class: "tick", transform: "translate(11 157) rotate(-90)",
                    "text-anchor": "middle"}, up);
}

const addTick = (svg, x, text) =>
    add(svg, "text", {class: "tick", x, y: plot.bottom + 18, "text-anchor": "middle"}, text);

function drawThroughput() {
  const svg = byId("throughput");
  const rows = data.trials.filter(row => !["demands", "half load"].includes(row.trial));
  const kinds = [...new Set(rows.map(row => row.trial))];
  const sizes = [...new Set(rows.map(row => row.size))];
  const most = Math.max(...rows.map(row => row.mpps_max));
  const unit = frameUnit(most);
  const ticks = ticksTo(most);
  const y = value => plot.bottom - (plot.bottom - plot.top) * value / ticks.at(-1);
  const text = mpps => rounded(mpps * unit.factor);
  drawAxes(svg, ticks, y, "frame size in bytes", `${unit.name} a second`, text);
  noteSpread(svg);
  const room = (plot.right - plot.left) / sizes.length;
  const width = Math.min(40, room / (kinds.length + 1));
  sizes.forEach((size, index) => {
    const middle = plot.left + room * (index + 0.5);
    const group = rows.filter(row => row.size === size);
    addTick(svg, middle, sizeOf(group[0]));
    for (const row of group) {
      const kind = kinds.indexOf(row.trial);
      const x = middle + (kind - kinds.length / 2) * width;
      const bar = add(svg, "rect", {x, y: y(row.mpps), width: width - 1,
                                    height: plot.bottom - y(row.mpps), fill: colorOf(kind)});
      add(bar, "title", {}, `${row.trial}: ${text(row.mpps)} ${unit.short}` +
          (repeated ? `, from ${text(row.mpps_min)} to ${text(row.mpps_max)}` : "") +
          (row.limit ? `; the limit is the ${row.limit}` : ""));
      addSpread(svg, x + width / 2 - 0.5, y(row.mpps_min), y(row.mpps_max));
    }
  });
  const describe = kind => kind === "highest" ? "highest rate received" :
      kind === "no loss" ? "with no loss" : `with at most ${kind}`;
  drawLegend(byId("throughput-legend"), kinds.map((kind, index) => [colorOf(index), describe(kind)]));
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
  const low = Math.floor(Math.min(...rows.map(row => level(row.latency_p50_us_min))));
  const high = Math.floor(Math.max(...rows.map(row => level(row.latency_p999_us_max)))) + 1;
  const y = value => plot.bottom - (plot.bottom - plot.top) * (level(value) - low) / (high - low);
  const unit = frameUnit(rows.at(-1).offered_mpps);
  drawAxes(svg, Array.from({length: high - low + 1}, (_, index) => 10 ** (low + index)), y,
           `${unit.name} offered a second, of size ${sizeOf(rows[0])}`, "latency (log scale)", timeText);
  noteSpread(svg);
  const ticks = ticksTo(rows.at(-1).offered_mpps);
  const x = value => plot.left + (plot.right - plot.left) * value / ticks.at(-1);
  ticks.forEach(tick => addTick(svg, x(tick), rounded(tick * unit.factor)));
  Object.entries(series).forEach(([field, name], index) => {
    add(svg, "polyline", {stroke: colors[index], "stroke-width": 2,
                          points: rows.map(row => `${x(row.offered_mpps)},${y(row[field])}`).join(" ")});
    for (const row of rows) {
      addSpread(svg, x(row.offered_mpps), y(row[`${field}_min`]), y(row[`${field}_max`]));
      const dot = add(svg, "circle", {cx: x(row.offered_mpps), cy: y(row[field]), r: 4,
                                      style: `fill: ${colors[index]}`});
      add(dot, "title", {}, `${name}: ${timeText(row[field])} at ` +
          `${rounded(row.offered_mpps * unit.factor)} ${unit.short}; ` +
          `${row.received} of ${row.offered} frames arrived`);
    }
  });
  drawLegend(byId("latency-legend"), Object.values(series).map((name, index) => [colors[index], name]));
}

// A row for each link, with a bar for each of its `fields`.
function drawLinks(links, fields, unit) {
  const most = Math.max(...links.flatMap(link => fields.map(field => link[field]))) || 1;
  const svg = byId("link-loads");
  const step = 14 * fields.length + 8;
  svg.removeAttribute("height");
  svg.setAttribute("viewBox", `0 0 1100 ${step * links.length}`);
  byId("link-figures").hidden = false;
  addRow(byId("links"), ["link", ...fields.map(field => `${field} ${unit}`)], "th");
  links.forEach((link, line) => {
    const short = name => [...name].slice(0, 20).join("");
    add(svg, "text", {x: 290, y: step * (line + 0.5), "text-anchor": "end"},
        `${short(link.from_name)} → ${short(link.to_name)}`);
    fields.forEach((field, index) => {
      const [y, width] = [step * line + 14 * index, 580 * link[field] / most];
      add(svg, "rect", {x: 300, y, width, height: 12, fill: colors[index]});
      add(svg, "text", {x: 306 + width, y: y + 11}, `${rounded(link[field])} ${unit}` +
          (link.capacity ? `, ${rounded(100 * link[field] / link.capacity)}% of its capacity` : ""));
    });
    addRow(byId("links"),
           [`${link.from_name} → ${link.to_name}`, ...fields.map(field => rounded(link[field]))]);
  });
}

function drawBusiest() {
  const note = byId("links-note");
  if (data.demands) {
    const {count, scale, total, unit, loss, links} = data.demands;
    note.textContent = `${count} demands at scale ${scale}: ${rounded(total)} ${unit} in all, of ` +
        `which ${(100 * loss).toFixed(2)}% were lost.`;
    drawLegend(byId("links-legend"), [[colors[0], "measured"], [colors[1], "predicted"]]);
    drawLinks(links.slice(0, 15), ["measured", "predicted"], unit);
  } else if (data.busiest_links.length > 0) {
    note.textContent = `At the highest rate of size ${sizeOf(data.trials[0])}.`;
    const unit = frameUnit(data.busiest_links[0].mpps);
    drawLinks(data.busiest_links.map(link => ({...link, measured: link.mpps * unit.factor})),
              ["measured"], unit.short);
  } else {
    note.textContent = "Links are measured with --all-pairs or --demands, in a lab in memory.";
  }
}

function endsText() {
  const {from, to} = data.ends;
  return data.demands ? `the ${data.pairs} pairs of the demands` :
      from === null ? `${data.pairs} pairs of all nodes` :
                      `from ${from} to ${to?.join(", ") ?? "all other nodes"}`;
}

byId("scope").textContent = `${data.topology.name ?? "A lab"}, ${endsText()}; ${data.path}`;
data.remarks.forEach(remark => add(byId("remarks"), "li", {}, remark));
drawThroughput();
drawLatency();
drawBusiest();
data.table.forEach((cells, index) => addRow(byId("trials"), cells, index === 0 ? "th" : "td"));
offerCharts(drawProvenance(data, [
  ["Links on the way", data.topology.links_on_the_way.join("; ")],
  ["Scheme", [data.scheme, data.stands_in_for && `in place of ${data.stands_in_for}`,
              pairsText(data.scheme_options)].filter(part => part).join("; ")],
  ["Ends", endsText()], ["Path", data.path],
]));
