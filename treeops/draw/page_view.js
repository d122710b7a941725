// Draws what is in the window, and no finer than a pixel, so its cost does not grow with the trees.
const element = id => document.getElementById(id);
const figure = element("figure");
const COLOURS = ["#2a7f8e", "#7b3294", "#009e73", "#cc79a7", "#c98b00", "#56b4e9", "#7c8a00", "#8c564b"];
const PALE = "#a9a9a9", MARKED = "#b0005a", MOVING = { rising: "#d55e00", sinking: "#0072b2" };
const MARGIN = 10, TITLE = 24, AXIS = 24, WEDGE = 9;
const READABLE_ROW = 14, TALLEST_ROW = 24, LEAST_NAMED_ROW = 8, MOST_LINKS = 700, NEAR = 8;
const SLIDE_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 0 : 400;
const view = { row: READABLE_ROW, toScale: Boolean(data.toScale), pointed: null };
let frame = 0;
for (const side of sides) side.scroll = 0;  // the row at the top of the window

// Read once: asking the browser in the middle of drawing makes it lay the page out again.
function measure() {
  [view.width, view.height] = [figure.clientWidth, figure.clientHeight];
}

const height = () => view.height - TITLE - (view.toScale ? AXIS : MARGIN);
const fittingRow = () => Math.min(TALLEST_ROW, height() / Math.max(left.rows.length, right.rows.length));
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

function movingParts() {
  const parts = new Map();
  ["rising", "sinking"].forEach((part, place) => {
    if (step) for (const node of preorder(left, data.swapped[2 * step - 2 + place], n => left.isFolded[n])) parts.set(node, part);
  });
  return parts;
}

const regionColour = (side, node) => (side.regions[node] < 0 ? PALE : COLOURS[side.regions[node] % COLOURS.length]);

function paintSide(side, pen, parts, treeWidth) {
  const across = share => (side === left ? MARGIN + share * treeWidth : view.width - MARGIN - share * treeWidth);
  const outwards = side === left ? 1 : -1, x = side.shownX, y = side.shownY, texts = [];
  const width = view.row < 3 ? 0.7 : 1.3, last = side.scroll + height() / view.row;
  const isOutside = node => side.bottom[node] < side.scroll - 1 || side.top[node] > last;
  const isTiny = node => (side.bottom[node] - side.top[node] + 1) * view.row < 2;
  const clamped = row => Math.max(TITLE, Math.min(TITLE + height(), pixelOf(side, row))).toFixed(1);
  side.drawn = [];
  for (const node of preorder(side, 0, n => side.isFolded[n] || isOutside(n) || isTiny(n))) {
    const above = node ? side.parents[node] : 0, part = side === left && parts.get(node);
    const isMarked = side.marks[node] === side.sizes[node], isEnd = isRow(side, node) || isTiny(node);
    const colour = isMarked ? MARKED : MOVING[part] || regionColour(side, node);
    const thickness = isMarked || part ? 2.4 : width, at = pixelOf(side, y[node]);
    const from = across(x[above]), to = across(x[node]);
    if (clamped(y[above]) !== clamped(y[node])) pen.draw(colour, thickness, "", `M${from.toFixed(1)} ${clamped(y[above])}V${clamped(y[node])}`);
    if (at < TITLE || at > TITLE + height()) continue;
    const isPending = side.twins[node] < 0 && view.row >= 3;
    pen.draw(colour, thickness, isPending ? "pending" : "", `M${from.toFixed(1)} ${at.toFixed(1)}H${to.toFixed(1)}`);
    let end = to;
    if (isEnd && !isLeaf(side, node)) {
      end = across(view.toScale ? x[node] + side.reach[node] / side.reach[0] : 1);
      if (isRow(side, node) && view.row >= 3) {
        end = outwards * Math.max(outwards * end, outwards * to + WEDGE);
        texts.push(made("path", { class: `fold ${isMarked ? "marked" : part || ""}`, d: `M${to} ${at}L${end} ${at - 0.42 * view.row}v${0.84 * view.row}z` }));
      } else pen.draw(colour, thickness, "", `M${to.toFixed(1)} ${at.toFixed(1)}H${end.toFixed(1)}`);
    }
    const start = across(1) + outwards * (WEDGE + 3);
    if (isEnd && side.marks[node]) pen.draw(MARKED, 3, "", `M${start - outwards * 2} ${at.toFixed(1)}h${-outwards * 3}`);
    side.drawn.push({ node, at, from, to: isEnd ? start + outwards * view.names : to });
    if (isEnd && view.names) {
      const name = nameOf(side, node), size = Math.min(12, view.row - 1), most = Math.floor(view.names / (0.56 * size));
      const style = { class: side.marks[node] ? "marked" : part || "", "text-anchor": side === left ? "start" : "end" };
      const text = name.length > most ? `${name.slice(0, most - 1)}…` : name;
      texts.push(made("text", { x: start + outwards * 2, y: at + size / 3, "font-size": size, ...style }, text));
    }
  }
  element(side === left ? "tree" : "target").replaceChildren(...texts);
  return across;
}

function paintLinks(pen, start, stop) {
  const within = pixel => pixel >= TITLE && pixel <= TITLE + height();
  const links = [];
  for (const node of left.rows) {
    let twin = left.twins[node] >= 0 ? left.twins[node] : left.twins[left.firstLeaf[node]];
    if (right.rows[right.top[twin]] !== twin) twin = shownFor(right, twin);
    const from = pixelOf(left, left.shownY[node]), to = pixelOf(right, right.shownY[twin]);
    if (within(from) || within(to)) links.push([node, from, to]);
  }
  const marked = links.filter(([node]) => left.marks[node]), middle = (start + stop) / 2;
  for (const [some, isMarked] of [[links, false], [marked, true]]) {
    const stride = Math.ceil(some.length / MOST_LINKS);
    for (let place = 0; place < some.length; place += stride) {
      const [node, from, to] = some[place], [a, b] = [from.toFixed(1), to.toFixed(1)];
      const colour = isMarked ? MARKED : marked.length ? "#ddd" : regionColour(left, node);
      const segment = links.length > MOST_LINKS / 2 ? `L${stop} ${b}` : `C${middle} ${a} ${middle} ${b} ${stop} ${b}`;
      pen.draw(colour, isMarked ? 1.2 : links.length > MOST_LINKS / 2 ? 0.3 : 0.7, "", `M${start} ${a}${segment}`);
    }
  }
}

// Heights for a dendrogram, or else the distance from the root. Moves leave neither true.
function axisOf(side, across, pen) {
  const depth = side.reach[0], at = view.height - AXIS + 4, texts = [];
  side.isLevel ??= side.children.every((below, node) => below.every(c => side.reach[c] + side.lengths[c] > side.reach[node] - 0.01 * depth));
  const unit = 10 ** Math.floor(Math.log10(depth / 2)), gap = [1, 2, 5, 10].map(k => k * unit).find(own => depth / own <= 6);
  pen.draw("#555", 1, "", `M${across(0)} ${at}H${across(1)}`);
  for (let tick = 0; tick * gap <= depth; tick++) {
    const x = across(side.isLevel ? 1 - (tick * gap) / depth : (tick * gap) / depth);
    pen.draw("#555", 1, "", `M${x} ${at}v4`);
    texts.push(made("text", { x, y: at + 16, class: "axis", "text-anchor": "middle" }, Number((tick * gap).toPrecision(3))));
  }
  return texts;
}

function paint() {
  const width = view.width, pen = pens(), parts = movingParts(), texts = [];
  view.names = view.row < LEAST_NAMED_ROW ? 0 : Math.min(0.18 * width, 7 * (view.longestName + 5));
  const treeWidth = 0.43 * width - view.names - MARGIN - WEDGE - 6;
  sides.forEach((side, place) => {
    const across = paintSide(side, pen, parts, treeWidth), own = data.files[place] || ["first tree", "second tree"][place];
    const title = side === left && step ? `${own}, after move ${step.toLocaleString("en")}` : own;
    texts.push(made("text", { x: across(0), y: 16, "font-weight": 600, "text-anchor": place ? "end" : "start" }, title));
    if (view.toScale && (place || !step)) texts.push(...axisOf(side, across, pen));
  });
  paintLinks(pen, 0.43 * width, 0.57 * width);
  element("lines").replaceChildren(...pen.finish());
  element("axes").replaceChildren(...texts);
}

function keepInView() {
  view.row = Math.max(fittingRow(), Math.min(2 * TALLEST_ROW, view.row));
  for (const side of sides) side.scroll = Math.max(0, Math.min(side.rows.length - height() / view.row, side.scroll));
}

function arrange() {
  for (const side of sides) layOut(side, view.toScale);
}

// If it `slides`, the left tree's nodes go from where they were shown to where they now stand.
function show(slides = false) {
  const from = { x: left.shownX, y: left.shownY }, began = performance.now();
  keepInView();
  [right.shownX, right.shownY] = [right.x, right.y];
  const advance = () => {
    const time = slides && SLIDE_MS ? Math.min(1, (performance.now() - began) / SLIDE_MS) : 1, share = time * (2 - time);
    const between = axis => (time < 1 ? left[axis].map((end, node) => from[axis][node] + share * (end - from[axis][node])) : left[axis].slice());
    [left.shownX, left.shownY] = [between("x"), between("y")];
    paint();
    if (time < 1) frame = requestAnimationFrame(advance);
  };
  cancelAnimationFrame(frame);
  advance();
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

// Scrolls each tree to where some leaves of the left one are, and zooms so that they fit.
function bringIntoView(leaves) {
  const spans = sides.map(side => {
    const rows = leaves.map(leaf => side.top[shownFor(side, side === left ? leaf : left.twins[leaf])]);
    return [rows.reduce((a, b) => Math.min(a, b)), rows.reduce((a, b) => Math.max(a, b))];
  });
  const rows = Math.max(...spans.map(([first, last]) => last - first + 3));
  view.row = Math.max(fittingRow(), Math.min(READABLE_ROW, height() / rows));
  sides.forEach((side, place) => centre(side, (spans[place][0] + spans[place][1]) / 2));
}

// The drawn node whose branch, or name, is nearest to a point.
function nodeAt(x, y) {
  const side = x < view.width / 2 ? left : right;
  let best = null, least = NEAR;
  for (const { node, at, from, to } of side.drawn) {
    const distance = Math.hypot(Math.max(0, Math.min(from, to) - x, x - Math.max(from, to)), at - y);
    if (distance <= least) [best, least] = [{ side, node }, distance];
  }
  return best;
}

view.longestName = data.names.reduce((most, name) => Math.max(most, name.length), 0);
