// What all pages draw with. Text from the data only ever becomes a text node.
const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rounded = value => `${Number(value.toPrecision(3))}`;

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, value);
  }
  element.textContent = text;
  return parent.appendChild(element);
}

function addRow(table, cells, tag = "td") {
  const row = add(table, "tr");
  cells.forEach(cell => add(row, tag, {}, cell));
  return row;
}

// `keys` holds a color and a name for each.
function drawLegend(parent, keys) {
  parent.replaceChildren();
  for (const [color, name] of keys) {
    const entry = add(parent, "span", {class: "entry"});
    add(entry, "i", {class: "key", style: `background: ${color}`});
    entry.append(name);
    parent.append(" ");
  }
}
