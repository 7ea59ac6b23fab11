// Colors the map by the load of a traffic matrix. Each half of a link stands for the direction that
// leaves the node at its end.
const loadColors = ["#4c9be8", "#3fb6a8", "#e3c02f", "#f08c2e", "#d93a2b"];
const overloadColor = "#b01fc4";

function showLoads() {
  const {unit, links_with_capacity: withCapacity} = report.demands;
  const index = byId("load-scheme").selectedIndex;
  const row = [...report.schemes, report.full_table][index];
  // One scale serves all schemes, so that their maps can be compared.
  const greatest = Math.max(...[...report.schemes, report.full_table].map(
      each => withCapacity > 0 ? each.utilization : each.fullest_link.load));
  const top = withCapacity > 0 ? Math.min(1, greatest) || 1 : greatest;
  const text = value => withCapacity > 0 ? `${rounded(100 * value)}%` : rounded(value);
  const layer = byId("loads");
  layer.replaceChildren();
  for (const [a, b, load, capacity] of report.loads[index]) {
    const rated = withCapacity === 0 || capacity > 0;
    const share = (withCapacity > 0 ? load / capacity : load) / top;
    const step = Math.min(loadColors.length - 1, Math.floor(share * loadColors.length));
    const half = add(layer, "line", {
      x1: nodes[a].x, y1: nodes[a].y,
      x2: (nodes[a].x + nodes[b].x) / 2, y2: (nodes[a].y + nodes[b].y) / 2,
      stroke: !rated ? "gray" : share > 1 ? overloadColor : loadColors[step],
      "stroke-width": (links.length > 1000 ? 0.5 : 1) * (2.5 + (rated ? 5 * Math.min(1, share) : 0)),
    });
    add(half, "title", {}, `${nodes[a].name} → ${nodes[b].name}: ${rounded(load)} ${unit}` +
        (capacity > 0 ? `, ${text(load / capacity)} of its capacity` : ""));
  }
  const keys = loadColors.map((color, step) =>
      [color, `up to ${text(top * (step + 1) / loadColors.length)}`]);
  if (greatest > top) {
    keys.push([overloadColor, "overloaded"]);
  }
  if (withCapacity > 0 && withCapacity < report.links) {
    keys.push(["gray", "capacity unknown"]);
  }
  drawLegend(byId("load-legend"), keys);
  byId("load-legend").prepend(withCapacity > 0 ? "Utilization: " : `Load in ${unit}: `);
  const fullest = row.fullest_link;
  byId("load-note").textContent =
      `The fullest link is ${fullest.from_name} → ${fullest.to_name}, with ` +
      `${rounded(fullest.load)} ${unit}` +
      (row.utilization === null ? "" : ` or ${text(row.utilization)} of its capacity`) +
      ". Each half of a link shows the traffic that leaves the node at its end.";
}

function startLoads() {
  const choice = byId("load-scheme");
  [...report.schemes, report.full_table].forEach(row => add(choice, "option", {}, row.name));
  choice.addEventListener("change", () => {
    showLoads();
    if (choice.selectedIndex < plans.length) {
      byId("scheme").selectedIndex = choice.selectedIndex;
      showChoice();
    }
  });
  byId("scheme").addEventListener("change", () => {
    choice.selectedIndex = byId("scheme").selectedIndex;
    showLoads();
  });
  report.traffic_rows.forEach((cells, index) =>
      addRow(byId("traffic"), cells, index === 0 ? "th" : "td"));
  byId("traffic-scope").textContent = report.traffic_scope;
  byId("load-panel").hidden = byId("traffic-section").hidden = false;
  map.classList.add("loaded");
  showLoads();
}

if (report.demands) {
  startLoads();
}
