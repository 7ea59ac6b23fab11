// Places nodes and labels in a drawing.

// Puts a label at the nearest place to a point that is inside `bounds` and clear of `taken`.
function placeLabel(svg, text, point, taken, bounds, reach) {
  const label = add(svg, "text", {}, text);
  const width = label.getComputedTextLength();
  for (let step = 0; step <= reach; step++) {
    for (const [side, lift] of [[1, -1], [-1, -1], [1, 1], [-1, 1]]) {
      const near = point.x + side * (9 + 3 * step);
      const box = {x: side > 0 ? near : near - width, y: point.y + lift * 7 * step - 7, width};
      const inside = box.x >= bounds.left && box.x + width <= bounds.right &&
          box.y >= 0 && box.y + 14 <= bounds.bottom;
      const hits = other => box.x < other.x + other.width + 3 && other.x < box.x + width + 3 &&
          Math.abs(box.y - other.y) < 14;
      if (inside && !taken.some(hits)) {
        taken.push(box);
        label.setAttribute("x", box.x);
        label.setAttribute("y", box.y + 11);
        if (step > 0 && reach > 1) {
          svg.prepend(add(svg, "line",
                          {class: "link", x1: point.x, y1: point.y, x2: near, y2: box.y + 7}));
        }
        return label;
      }
    }
  }
  label.remove();
  return null;
}

const boxAround = point => ({x: point.x - 4, y: point.y - 7, width: 8});

// Scales the nodes' positions to the map, and returns its bounds.
function fitMap(map, nodes, right) {
  const range = axis => [Math.min, Math.max].map(pick => pick(...nodes.map(node => node[axis])));
  const [west, east] = range("x");
  const [south, north] = range("y");
  const scale = 1 / (Math.max((east - west) / (right - 120), (north - south) / 500) || 1);
  const bottom = (north - south) * scale + 60;
  for (const node of nodes) {
    node.x = right / 2 + (node.x - (west + east) / 2) * scale;
    node.y = 30 + (north - node.y) * scale;
  }
  map.setAttribute("viewBox", `0 0 ${right} ${bottom}`);
  return {left: 0, right, bottom};
}

function labelNodes(map, nodes, bounds) {
  const taken = nodes.map(boxAround);
  for (const node of nodes.length <= 80 ? nodes : []) {
    placeLabel(map, [...node.name].slice(0, 24).join(""), node, taken, bounds, 1);
  }
}
