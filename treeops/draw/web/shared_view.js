// Draws what is in the window, and no finer than a pixel, so its cost does not grow with the trees.
const element = id => document.getElementById(id);
const figure = element("figure");
const PALE = "#a9a9a9", MARKED = "#b0005a";
const MARGIN = 10, TITLE = 24, AXIS = 24, WEDGE = 9;
const READABLE_ROW = 14, TALLEST_ROW = 24, LEAST_NAMED_ROW = 8, NEAR = 8;
const view = { row: READABLE_ROW, toScale: Boolean(data.toScale), pointed: null };

// Read once: asking the browser in the middle of drawing makes it lay the page out again.
function measure() {
  [view.width, view.height] = [figure.clientWidth, figure.clientHeight];
}

const height = () => view.height - TITLE - (view.toScale ? AXIS : MARGIN);
const fittingRow = () => Math.min(TALLEST_ROW, height() / Math.max(...sides.map(side => side.rows.length)));
const pixelOf = (side, row) => TITLE + (row + 0.5 - side.scroll) * view.row;

function made(tag, attributes, text = "") {
  const node = document.createElementNS(figure.namespaceURI, tag);
  for (const key in attributes) node.setAttribute(key, attributes[key]);
  node.textContent = text;
  return node;
}

// Collects line segments by their style, so that few paths hold them all.
function pens() {
  const paths = new Map();
  return {
    draw(colour, width, kind, segment) {
      const style = `${width} ${colour} ${kind}`;
      paths.has(style) ? paths.get(style).push(segment) : paths.set(style, [segment]);
    },
    finish: () => [...paths.keys()].sort().map(style => {
      const [width, stroke, kind] = style.split(" ");
      const dashes = kind === "pending" ? { "stroke-dasharray": "2 3" } : {};
      return made("path", { d: paths.get(style).join(""), stroke, "stroke-width": width, class: kind, ...dashes });
    }),
  };
}

const lineWidth = () => (view.row < 3 ? 0.7 : 1.3);
const isTiny = (side, node) => (side.bottom[node] - side.top[node] + 1) * view.row < 2;
const clamped = (side, row) => Math.max(TITLE, Math.min(TITLE + height(), pixelOf(side, row))).toFixed(1);
const wedge = (from, to, at) => `M${from} ${at}L${to} ${at - 0.42 * view.row}v${0.84 * view.row}z`;
const namesWidth = share => (view.row < LEAST_NAMED_ROW ? 0 : Math.min(share * view.width, 7 * (view.longestName + 5)));

// The nodes to draw: none within a clade that is folded, out of sight or too thin to see into.
function inWindow(side) {
  const last = side.scroll + height() / view.row;
  const isOutside = node => side.bottom[node] < side.scroll - 1 || side.top[node] > last;
  return preorder(side, side.root, node => side.isFolded[node] || isOutside(node) || isTiny(side, node));
}

function nameText(name, x, at, style) {
  const size = Math.min(12, view.row - 1), most = Math.floor(view.names / (0.56 * size));
  return made("text", { x, y: at + size / 3, "font-size": size, ...style }, name.length > most ? `${name.slice(0, most - 1)}…` : name);
}

// Heights for a dendrogram, or else the distance from the root.
function axisOf(side, across, pen) {
  const depth = side.reach[side.root], at = view.height - AXIS + 4, texts = [];
  if (!depth) return texts;
  side.isLevel ??= side.children.every((below, node) => below.every(c => side.reach[c] + side.lengths[c] > side.reach[node] - 0.01 * side.reach[0]));
  const unit = 10 ** Math.floor(Math.log10(depth / 2)), gap = [1, 2, 5, 10].map(k => k * unit).find(own => depth / own <= 6);
  pen.draw("#555", 1, "", `M${across(0)} ${at}H${across(1)}`);
  for (let tick = 0; tick * gap <= depth; tick++) {
    const x = across(side.isLevel ? 1 - (tick * gap) / depth : (tick * gap) / depth);
    pen.draw("#555", 1, "", `M${x} ${at}v4`);
    texts.push(made("text", { x, y: at + 16, class: "axis", "text-anchor": "middle" }, Number((tick * gap).toPrecision(3))));
  }
  return texts;
}

function keepInView() {
  view.row = Math.max(fittingRow(), Math.min(2 * TALLEST_ROW, view.row));
  for (const side of sides) side.scroll = Math.max(0, Math.min(side.rows.length - height() / view.row, side.scroll));
}

function fit() {
  view.row = 0;
  show();
}

function zoom(factor, pixel = TITLE + height() / 2) {
  const before = view.row;
  view.row = Math.max(fittingRow(), Math.min(2 * TALLEST_ROW, before * factor));
  for (const side of sides) side.scroll += (pixel - TITLE) * (1 / before - 1 / view.row);
  show();
}

function centre(side, row) {
  side.scroll = row + 0.5 - height() / view.row / 2;
}

// The drawn node whose branch, or name, is nearest to a point.
function nodeAt(x, y) {
  const side = x < view.width / 2 ? sides[0] : sides.at(-1);
  let best = null, least = NEAR;
  for (const { node, at, from, to } of side.drawn) {
    const distance = Math.hypot(Math.max(0, Math.min(from, to) - x, x - Math.max(from, to)), at - y);
    if (distance <= least) [best, least] = [{ side, node }, distance];
  }
  return best;
}

view.longestName = data.names.reduce((most, name) => Math.max(most, name.length), 0);
