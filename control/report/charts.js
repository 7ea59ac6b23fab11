// The table and the two charts.
const {report, plans} = data;

const curvePoints = report.curves.flatMap(curve => curve.points);

function drawFigures() {
  const rows = [...report.schemes, ...curvePoints, report.full_table];
  report.rows.forEach((cells, index) => {
    const row = addRow(byId("figures"), cells, index < 2 ? "th" : "td");
    row.title = index < 2 ? "" : rows[index - 2].guarantee;
  });
  const limits = rows.filter(row => row.limit).map(row => `${row.name}: ${row.limit}`);
  const keys = report.curves.map(({name, option}) => `"${name} K" is ${name} with --${option} K.`);
  for (const remark of [...keys, ...limits, ...Object.values(report.left_out)]) {
    add(byId("remarks"), "li", {}, remark);
  }
}

// A logarithmic scale over the values, with round ticks.
function logScale(values, from, to, candidates) {
  const low = Math.min(...values);
  const high = Math.max(...values, low * 1.1);
  const place = value => from + (to - from) * Math.log(value / low) / Math.log(high / low);
  const ticks = [];
  for (const tick of candidates.filter(value => value >= low * 0.999 && value <= high)) {
    if (ticks.every(other => Math.abs(place(other) - place(tick)) > 40)) {
      ticks.push(tick);
    }
  }
  return {place, ticks};
}

const summary = (name, row) =>
    `${name}: at most ${row.entries.max} entries, mean stretch ${row.stretch.mean.toFixed(3)}`;

// Returns the points that it drew, with their labels.
function drawCurve(svg, curve, place) {
  const points = curve.points.map((row, index) => ({
    ...place(row), row, label: index === 0 ? `${curve.name} ${row.value}` : `${row.value}`,
  }));
  add(svg, "polyline", {class: "curve", points: points.map(({x, y}) => `${x},${y}`).join(" ")});
  for (const {x, y, row} of points) {
    const mark = add(svg, "rect", {class: "curve", x: x - 4, y: y - 4, width: 8, height: 8});
    add(mark, "title", {}, summary(`${curve.name} --${curve.option} ${row.value}`, row));
  }
  byId("scatter-note").append(
      ` The line is ${curve.name}, and its numbers are values of --${curve.option}.`);
  return points;
}

function drawScatter() {
  const svg = byId("scatter");
  const bounds = {left: 50, right: 540, bottom: 380};
  svg.setAttribute("viewBox", "0 0 540 424");
  const hasCurve = row => !row.plan && report.curves.some(curve => curve.name === row.name);
  const rows = [...report.schemes.filter(row => !hasCurve(row)), report.full_table];
  const all = [...rows, ...curvePoints];
  const size = row => Math.max(row.entries.max, 1);
  const round = [1, 2, 5, 3].flatMap(digit => [0, 1, 2, 3, 4, 5, 6, 7].map(n => digit * 10 ** n));
  const x = logScale(all.map(size), 80, 500, round);
  const y = logScale(all.map(row => row.stretch.mean), 335, 24,
                     [...round, 1.5, 1.2, 1.1, 1.3, 1.4, 1.05, 1.15, 1.02]);
  for (const tick of x.ticks) {
    const at = x.place(tick);
    add(svg, "line", {class: "grid", x1: at, x2: at, y1: 0, y2: bounds.bottom});
    add(svg, "text", {class: "tick", x: at, y: 396, "text-anchor": "middle"}, tick);
  }
  for (const tick of y.ticks) {
    const at = y.place(tick);
    add(svg, "line", {class: "grid", x1: bounds.left, x2: bounds.right, y1: at, y2: at});
    add(svg, "text", {class: "tick", x: 44, y: at + 4, "text-anchor": "end"}, tick);
  }
  add(svg, "text", {class: "tick", x: 295, y: 418, "text-anchor": "middle"},
      "entries in the largest table (log scale)");
  add(svg, "text", {class: "tick", transform: "translate(11 190) rotate(-90)",
                    "text-anchor": "middle"}, "mean stretch (log scale)");
  const points = [];
  for (const row of rows) {
    const point = {x: x.place(size(row)), y: y.place(row.stretch.mean), rows: [row]};
    const shared = points.find(other => Math.hypot(other.x - point.x, other.y - point.y) < 4);
    if (shared) {
      shared.rows.push(row);
    } else {
      points.push(point);
    }
  }
  const taken = points.map(boxAround);
  const curves = report.curves.map(curve => drawCurve(svg, curve, row => ({
    x: x.place(size(row)), y: y.place(row.stretch.mean),
  })));
  taken.push(...curves.flat().map(boxAround));
  for (const point of curves.flat()) {
    placeLabel(svg, point.label, point, taken, bounds, 30)?.classList.add("curve");
  }
  for (const point of points) {
    const names = point.rows.map(row => row.name);
    const dot = add(svg, "circle", {cx: point.x, cy: point.y, r: 5});
    add(dot, "title", {}, point.rows.map(row => summary(row.name, row)).join("\n"));
    const label = names.length > 3 ? `${names[0]} and ${names.length - 1} more` : names.join(", ");
    placeLabel(svg, label, point, taken, bounds, 30);
  }
}

function drawDistribution() {
  const svg = byId("distribution");
  const colors = ["#3f88d4", "#f6d98b", "#f2ae54", "#e5782f", "#c23f1d", "#7d1a1a"];
  const limits = report.stretch_classes;
  const names = ["shortest", ...limits.slice(1).map(limit => `up to ${limit}`), "more"];
  drawLegend(byId("legend"), names.map((name, index) => [colors[index], name]));
  const bottom = 24 * report.schemes.length;
  svg.setAttribute("viewBox", `0 -6 540 ${bottom + 26}`);
  report.schemes.forEach((row, line) => {
    add(svg, "text", {x: 120, y: 24 * line + 13, "text-anchor": "end"}, row.name);
    let x = 128;
    row.stretch.shares.forEach((share, index) => {
      const width = 390 * share;
      const bar = add(svg, "rect", {x, y: 24 * line, width, height: 18, fill: colors[index]});
      add(bar, "title", {}, `${row.name}, ${names[index]}: ${(100 * share).toFixed(1)}% of routes`);
      x += width;
    });
  });
  for (const percent of [0, 25, 50, 75, 100]) {
    add(svg, "text", {class: "tick", x: 128 + 3.9 * percent, y: bottom + 12,
                      "text-anchor": "middle"}, `${percent}%`);
  }
}

document.title = byId("title").textContent = `Routing schemes on ${report.title}`;
byId("scope").textContent = report.scope;
drawFigures();
drawScatter();
drawDistribution();
