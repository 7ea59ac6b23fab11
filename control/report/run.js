// The report of an experiment: the map at a chosen time, and a flow's curves under all runs.
const runs = data.runs;
const palette = ["#0072b2", "#d55e00", "#009e73", "#a05195", "#b8860b", "#56b4e9", "#777"];
const colorOf = number => palette[number % palette.length];
const dashesOf = number => ["none", "7 4", "2 3"][number % 3];
const loadColors = ["#9ecae1", "#4292c6", "#e6b800", "#f16913", "#cb181d"];
const mostEvents = 60;
const end = Math.max(...runs.map(({picture}) => picture.bins * picture.bin_s));
const step = Math.min(...runs.map(({picture}) => picture.bin_s));
const chosenRun = () => runs[byId("run").selectedIndex];
const chosenTime = () => byId("time").valueAsNumber * step;
const highest = values => values.reduce((most, value) => Math.max(most, value ?? 0), 0);

function drawRunMap() {
  const {picture, summary} = chosenRun();
  const map = byId("map");
  map.replaceChildren();
  const nodes = picture.nodes.map(node => ({...node}));
  const bounds = fitMap(map, nodes, 560);
  // Each half of a line stands for the direction that leaves its end.
  for (const link of picture.links) {
    const [a, b] = link.ends.map(number => nodes[number]);
    link.halves = [a, b].map(from => add(
        map, "line", {class: "link", x1: from.x, y1: from.y, x2: (a.x + b.x) / 2, y2: (a.y + b.y) / 2}));
    link.halves.forEach(half => add(half, "title"));
  }
  const radius = Math.max(1.5, Math.min(5, 30 / Math.sqrt(nodes.length)));
  for (const node of nodes) {
    add(add(map, "circle", {cx: node.x, cy: node.y, r: radius}), "title", {}, node.name);
  }
  labelNodes(map, nodes, bounds);
  const ways = picture.links.flatMap(link => link.ways).filter(way => way !== null);
  picture.byRate = ways.length > 0 && ways.every(way => highest(way.load) > 0 || highest(way.mbit) === 0);
  picture.busiest = highest(ways.map(way => highest(way.mbit)));
  drawLegend(byId("map-legend"), loadColors.map((color, rank) => [
    color, picture.byRate ? `≤ ${20 * (rank + 1)}%` : `≤ ${rounded(picture.busiest * (rank + 1) / 5)}`]));
  byId("map-note").textContent =
      `Colors are ${picture.byRate ? "shares of each link's rate" : "Mbit/s"}. Each half of a ` +
      "line is the direction that leaves its node, and a dashed link is down." +
      (picture.links.length < summary.links
           ? ` Of ${summary.links} links, the ${picture.links.length} that dropped or carried most are drawn.` : "");
  showTime();
}

function showTime() {
  const {picture} = chosenRun();
  const time = chosenTime();
  const bin = Math.floor(time / picture.bin_s + 1e-6);
  byId("now").textContent = `${Number(time.toPrecision(6))} s`;
  for (const link of picture.links) {
    const down = link.cuts?.findLast(([at]) => at <= time + 1e-10)?.[1] ?? false;
    link.halves.forEach((half, side) => {
      const [mbit, load, lost] = ["mbit", "load", "lost"].map(key => link.ways[side]?.[key][bin] ?? 0);
      const share = picture.byRate ? load : mbit / picture.busiest;
      const rank = Math.max(0, Math.min(4, Math.ceil(5 * share - 1e-3) - 1));
      half.style.stroke = down ? "var(--ink)" : mbit > 0 ? loadColors[rank] : "";
      half.style.strokeWidth = down ? 2 : mbit > 0 ? 3.5 + 0.6 * rank : 1;
      half.style.strokeDasharray = down ? "3 3" : "";
      const [from, to] = [side, 1 - side].map(which => picture.nodes[link.ends[which]].name);
      half.firstChild.textContent = `${from} → ${to}: ${down ? "down, " : ""}${rounded(mbit)} Mbit/s` +
          `${load > 0 ? `, ${rounded(100 * load)}%` : ""}${lost > 0 ? `, ${lost} dropped` : ""}`;
    });
  }
  ["x1", "x2"].forEach(name => byId("cursor")?.setAttribute(name, xOf(time)));
}

const chart = {left: 52, right: 550, top: 40, height: 112, gap: 38};
const xOf = time => chart.left + (chart.right - chart.left) * time / end;

// Round values from 0 on, up to the first that is not below the top.
function ticksUpTo(top, count) {
  const power = 10 ** Math.floor(Math.log10(top / count));
  const gap = power * [1, 2, 5, 10].find(factor => factor * power * count >= top);
  return Array.from({length: Math.ceil(top / gap - 1e-9) + 1}, (_, number) => number * gap);
}

function drawPanel(svg, row, title, series) {
  const top = chart.top + row * (chart.height + chart.gap);
  const ticks = ticksUpTo(highest(series.map(highest)) || 1, 4);
  const yOf = value => top + chart.height * (1 - value / ticks.at(-1));
  add(svg, "text", {x: 0, y: top - 10}, title);
  for (const tick of ticks) {
    add(svg, "line", {class: "grid", x1: chart.left, x2: chart.right, y1: yOf(tick), y2: yOf(tick)});
    add(svg, "text", {class: "tick", x: chart.left - 6, y: yOf(tick) + 4, "text-anchor": "end"}, rounded(tick));
  }
  series.forEach((values, number) => {
    const width = runs[number].picture.bin_s;
    const path = values.map((value, bin) => value === null ? "" :
        `${(values[bin - 1] ?? null) === null ? "M" : "L"}${xOf(bin * width).toFixed(1)},` +
        `${yOf(value).toFixed(1)}H${xOf((bin + 1) * width).toFixed(1)}`);
    add(svg, "path", {d: path.join(""), fill: "none", stroke: colorOf(number), "stroke-width": 1.8,
                      "stroke-dasharray": dashesOf(number)});
  });
}

function drawCurves() {
  const svg = byId("curves");
  const bottom = chart.top + 3 * chart.height + 2 * chart.gap;
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 560 ${bottom + 24}`);
  const number = Number(byId("flow").value);
  const flows = runs.map(({picture}) => picture.flows[number] ?? picture.all_flows);
  drawPanel(svg, 0, "Received, Mbit/s", flows.map(flow => flow.mbit));
  drawPanel(svg, 1, `Frames lost in ${rounded(1000 * step)} ms`, flows.map(flow => flow.lost));
  drawPanel(svg, 2, "Mean delay, ms", flows.map(flow => flow.delay));
  for (const tick of ticksUpTo(end, 8).filter(each => each <= end)) {
    add(svg, "text", {class: "tick", x: xOf(tick), y: bottom + 17, "text-anchor": "middle"}, `${rounded(tick)} s`);
  }
  const events = runs[0].summary.events;
  const marked = new Set();
  let free = 0;
  for (const {text, planned_s, reroute} of events) {
    for (const [time, words] of [[planned_s, text], [reroute?.planned_s, `new tables after ${text}`]]) {
      const x = Math.round(xOf(time));
      if (time !== undefined && !marked.has(x)) {
        marked.add(x);
        const line = {class: "event", x1: x, x2: x, y1: 16, y2: events.length > mostEvents ? 22 : bottom};
        add(add(svg, "line", line), "title", {}, `${time} s: ${words}`);
      }
    }
    if (xOf(planned_s) >= free && events.length <= mostEvents) {
      const label = add(svg, "text", {class: "tick", y: 11}, [...text].slice(0, 32).join(""));
      const width = label.getComputedTextLength();
      const x = Math.min(Math.max(xOf(planned_s) - width / 2, free), 560 - width);
      x >= free ? label.setAttribute("x", x) : label.remove();
      free = x + width + 8;
    }
  }
  add(svg, "line", {id: "cursor", class: "spread", y1: chart.top, y2: bottom});
  showTime();
}

function drawTables() {
  const labeled = runs[0].label !== "";
  const addFor = (table, label, cells, tag) => addRow(byId(table), labeled ? [label, ...cells] : cells, tag);
  const fixed = (value, digits) => value?.toFixed(digits) ?? "";
  addFor("flows", "Run", ["Flow", "Sent", "Received", "Lost", "Least delay, ms", "Median", "99th percentile", "Most"], "th");
  addFor("events", "Run", ["Event", "Planned, s", "Actual, s", "Late, ms"], "th");
  for (const {label, summary} of runs) {
    for (const flow of summary.flows.length > 1 ? [summary.all_flows, ...summary.flows] : summary.flows) {
      addFor("flows", label, [flow.name, flow.sent, flow.received, flow.lost,
                              ...["min", "p50", "p99", "max"].map(key => fixed(flow.delay_ms?.[key], 3))]);
    }
    const addEvent = (text, {planned_s, actual_s}) => addFor("events", label, [
      text, planned_s, fixed(actual_s, 6), actual_s === null ? "" : fixed(1000 * (actual_s - planned_s), 3)]);
    for (const event of summary.events.slice(0, mostEvents)) {
      addEvent(event.text, event);
      if (event.reroute) {
        addEvent(`new tables, by ${event.reroute.scheme}`, event.reroute);
      }
    }
    if (summary.events.length > mostEvents) {
      addFor("events", label, [`and ${summary.events.length - mostEvents} more in summary.json`]);
    }
  }
}

function drawRunPage() {
  const {summary} = runs[0];
  document.title = byId("title").textContent = data.file;
  byId("scope").textContent = `${summary.duration_s} s on the ${data.clock} clock, ` +
      `${summary.nodes} nodes and ${summary.links} links`;
  for (const {label, remarks, summary: {drops}} of runs) {
    const dropped = Object.keys(drops).length > 0 ? [`dropped frames: ${pairsText(drops)}`] : [];
    [...remarks, ...dropped].forEach(
        remark => add(byId("remarks"), "li", {}, label ? `${label}: ${remark}` : remark));
    add(byId("run"), "option", {}, label);
  }
  byId("run").hidden = runs.length === 1;
  if (summary.flows.length > 1) {
    add(byId("flow"), "option", {value: -1}, `all ${summary.all_flows.count} flows`);
  }
  summary.flows.forEach((flow, value) => add(byId("flow"), "option", {value}, flow.name));
  drawLegend(byId("flow-legend"), runs[0].label ? runs.map((run, number) => [colorOf(number), run.label]) : []);
  byId("time").max = Math.max(0, Math.round(end / step) - 1);
  byId("time").value = byId("time").max * 0.375;
  byId("flow-charts").hidden = byId("flow-figures").hidden = summary.flows.length === 0;
  byId("event-figures").hidden = summary.events.length === 0;
  drawRunMap();
  if (summary.flows.length > 0) {
    drawCurves();
  }
  drawTables();
  byId("run").addEventListener("change", drawRunMap);
  byId("flow").addEventListener("change", drawCurves);
  byId("time").addEventListener("input", showTime);
  const topology = {name: `that of ${data.file}`, nodes: summary.nodes, links: summary.links};
  const schemes = [...new Set(runs.map(run => run.summary.scheme))].join(", ");
  offerCharts(drawProvenance({...data, topology, options: {clock: data.clock}}, [["Scheme", schemes]]));
}

drawRunPage();
