// The map, a node's table, and a chosen route beside the shortest one.
const {nodes, links} = report.drawing;
const map = byId("map");
const describe = node => node.name === node.id ? node.id : `${node.name} (${node.id})`;

function drawMap() {
  const bounds = fitMap(map, nodes, plans.length > 0 ? 800 : 1160);
  const thickness = links.length > 1000 ? 0.4 : 1.2;
  for (const [a, b] of links) {
    add(map, "line", {class: "link", "stroke-width": thickness,
                      x1: nodes[a].x, y1: nodes[a].y, x2: nodes[b].x, y2: nodes[b].y});
  }
  add(map, "polyline", {id: "shortest-line", class: "shortest"});
  add(map, "g", {id: "loads"});
  add(map, "polyline", {id: "route-line", class: "route"});
  const radius = Math.max(2, Math.min(7, 50 / Math.sqrt(nodes.length)));
  for (const node of nodes) {
    node.dot = add(map, "circle", {cx: node.x, cy: node.y, r: radius});
    add(node.dot, "title", {}, describe(node));
  }
  labelNodes(map, nodes, bounds);
}

const costs = new Map(links.flatMap(([a, b, cost]) => [[`${a} ${b}`, cost], [`${b} ${a}`, cost]]));
const costOf = path => path.slice(1).reduce((sum, to, i) => sum + costs.get(`${path[i]} ${to}`), 0);

function pathIn(trees, from, to) {
  const {at, after, ends} = trees[from];
  const path = [];
  for (let step = ends[to]; step >= 0; step = after[step]) {
    path.unshift(at[step]);
  }
  return path;
}

function showPath(id, title, path, remark = "") {
  const hops = `${path.length - 1} ${path.length === 2 ? "hop" : "hops"}`;
  byId(`${id}-title`).textContent =
      `${title}: ${hops}, cost ${Number(costOf(path).toPrecision(6))}${remark}`;
  byId(id).textContent = path.map(node => nodes[node].name).join(" → ");
  byId(`${id}-line`).setAttribute("points", path.map(n => `${nodes[n].x},${nodes[n].y}`).join(" "));
}

function showChoice() {
  const plan = plans[byId("scheme").selectedIndex];
  const from = byId("from").selectedIndex;
  const to = byId("to").selectedIndex;
  const route = pathIn(plan.routes, from, to);
  const shortest = pathIn(report.shortest_routes, from, to);
  const stretch = costOf(route) / costOf(shortest);
  showPath("route", "Route", route, isFinite(stretch) ? `, stretch ${stretch.toFixed(2)}` : "");
  showPath("shortest", "Shortest", shortest);
  nodes.forEach((node, index) => {
    node.dot.classList.toggle("end", index === from || index === to);
    node.dot.classList.toggle("shown", index === from);
  });
  const {address, count, entries} = plan.nodes[from];
  byId("table-title").textContent = `Table of ${describe(nodes[from])}, address ${address}`;
  byId("entries").replaceChildren();
  entries.forEach(entry => addRow(byId("entries"), entry));
  if (count > entries.length) {
    addRow(byId("entries"), ["…", `${count - entries.length} more; waypost show lists them all`]);
  }
}

function startExploring() {
  plans.forEach(plan => add(byId("scheme"), "option", {}, plan.name));
  nodes.forEach((node, index) => {
    add(byId("from"), "option", {}, describe(node));
    add(byId("to"), "option", {}, describe(node));
    node.dot.addEventListener("click", event => {
      byId(event.shiftKey ? "to" : "from").selectedIndex = index;
      showChoice();
    });
  });
  // Start with a pair that tells the two routes apart, if the first node has one.
  const detours = nodes.map((node, to) =>
      costOf(pathIn(plans[0].routes, 0, to)) - 0.9 * costOf(pathIn(report.shortest_routes, 0, to)));
  byId("to").selectedIndex = detours.indexOf(Math.max(...detours));
  byId("panel").addEventListener("change", showChoice);
  byId("panel").hidden = false;
  map.classList.add("live");
  showChoice();
}

drawMap();
if (plans.length > 0) {
  byId("map-note").textContent =
      "Click a node for its table and the route from it. Shift-click chooses the destination.";
  startExploring();
} else {
  byId("map-note").textContent =
      (nodes.length < report.nodes ? `Only a core of ${nodes.length} nodes is drawn. ` : "") +
      `Tables and routes can be explored on up to ${report.most_explored_nodes} nodes.`;
}
