// Draws what is in the window, and no finer than a pixel, so its cost does not grow with the trees.
const element = id => document.getElementById(id);
const figure = element("figure");
const PALE = "#a9a9a9", MARKED = "#b0005a";
const MARGIN = 10, TITLE = 24, AXIS = 24, WEDGE = 9;
const READABLE_ROW = 14, TALLEST_ROW = 24, LEAST_NAMED_ROW = 8, NEAR = 6;
const TICK_ROOM = 70;  // pixels
// `pointed` is under the mouse, and the keys go on from `cursor`; each is a side and a node.
const view = { row: READABLE_ROW, toScale: false, pointed: null, cursor: null };

// Read once: asking the browser in the middle of drawing makes it lay the page out again.
function measure() {
  [view.width, view.height] = [figure.parentNode.clientWidth, figure.parentNode.clientHeight];
}

const height = () => Math.max(READABLE_ROW, view.height - TITLE - (view.toScale ? AXIS : MARGIN));
const fittingRow = () => Math.min(TALLEST_ROW, height() / Math.max(...sides.map(side => side.rows.length)));
const pixelOf = (side, row) => TITLE + (row + 0.5 - side.scroll) * view.row;
const isFitted = () => view.row <= fittingRow();
const isInWindow = (side, row) => pixelOf(side, row) >= TITLE && pixelOf(side, row) <= TITLE + height();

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
const wedge = (from, to, at, tall = 0.84 * view.row) => `M${from} ${at}L${to} ${at - tall / 2}v${tall}z`;
const namesWidth = share => (view.row < LEAST_NAMED_ROW ? 0 : Math.min(share * view.width, view.longestName));

// The nodes to draw: none within a clade that is folded, out of sight or too thin to see into.
function inWindow(side) {
  const last = side.scroll + height() / view.row;
  const isOutside = node => side.bottom[node] < side.scroll - 1 || side.top[node] > last;
  return preorder(side, side.root, node => side.isFolded[node] || isOutside(node) || isTiny(side, node));
}

const gauge = Object.assign(document.createElement("canvas").getContext("2d"), { font: "bold 12px system-ui, sans-serif" });
const textWidth = (text, size = 12) => (gauge.measureText(text).width * size) / 12;
const segmenter = Intl.Segmenter && new Intl.Segmenter();

// Cut in the middle, since names often differ only at their ends, and never within a character.
function shortened(text, width, size) {
  if (textWidth(text, size) <= width) return text;
  const letters = segmenter ? Array.from(segmenter.segment(text), part => part.segment) : [...text];
  const keeping = kept => `${letters.slice(0, kept >> 1).join("")}…${letters.slice(letters.length - kept + (kept >> 1)).join("")}`;
  let [fits, overruns] = [0, letters.length];
  while (overruns - fits > 1) {
    const kept = (fits + overruns) >> 1;
    textWidth(keeping(kept), size) <= width ? (fits = kept) : (overruns = kept);
  }
  return keeping(fits);
}

function nameText(name, x, at, style) {
  const size = Math.min(12, view.row - 1);
  return made("text", { x, y: at + size / 3, "font-size": size, ...style }, shortened(name, view.names - 2, size));
}

// Between years with fractions and milliseconds since 1970.
const startOf = year => new Date(0).setUTCFullYear(year);
const timeOfYear = year => startOf(Math.floor(year)) + (year % 1) * (startOf(Math.floor(year) + 1) - startOf(Math.floor(year)));
function yearOfTime(time) {
  const year = new Date(time).getUTCFullYear();
  return year + (time - startOf(year)) / (startOf(year + 1) - startOf(year));
}

// Pairs of a value and its text, at least `least` apart. Dates closer than years are months or days.
function ticksOf(low, high, least, isDate) {
  const multiples = (gap, from, to) => Array.from({ length: Math.floor(to / gap + 1e-6) - Math.ceil(from / gap - 1e-6) + 1 }, (_, k) => (Math.ceil(from / gap - 1e-6) + k) * gap);
  const dated = (time, ending) => [yearOfTime(time), new Date(time).toISOString().split("T")[0].slice(0, ending)];
  if (isDate && least <= 14 / 365) return multiples([1, 2, 7, 14].find(days => days / 365 >= least) * DAY_MS, timeOfYear(low), timeOfYear(high)).map(time => dated(time));
  if (isDate && least <= 0.5) return multiples([1, 2, 3, 6].find(months => months / 12 >= least), 12 * low, 12 * high).map(month => dated(Date.UTC(2000, month - 24_000), -3));
  const unit = 10 ** Math.floor(Math.log10(least)), gap = [1, 2, 5, 10].map(k => k * unit).find(own => own >= least) ?? 10 * unit;
  return multiples(gap, low, high).map(value => [value, Number(value.toPrecision(12))]);
}

// From the value `first` at the pixel `start` to `last` at `stop`.
function axisOf([first, last], [start, stop], pen, isDate = false) {
  const at = view.height - AXIS + 4, pixelsEach = (stop - start) / (last - first);
  if (!Number.isFinite(pixelsEach) || !pixelsEach) return [];
  pen.draw("#555", 1, "", `M${start} ${at}H${stop}`);
  const least = Math.min(TICK_ROOM, Math.abs(stop - start) / 2) / Math.abs(pixelsEach);
  return ticksOf(Math.min(first, last), Math.max(first, last), least, isDate).map(([value, text]) => {
    const x = start + (value - first) * pixelsEach;
    pen.draw("#555", 1, "", `M${x} ${at}v4`);
    return made("text", { x, y: at + 16, class: "axis tick", "text-anchor": "middle" }, text);
  });
}

function keepInView() {
  view.row = Math.max(fittingRow(), Math.min(2 * TALLEST_ROW, view.row));
  for (const side of sides) side.scroll = Math.max(0, Math.min(side.rows.length - height() / view.row, side.scroll));
  saveSoon();
}

function fit() {
  [view.row, view.stretch] = [0, 0];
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

// The node whose branch, upright line or name is nearest to a point. An upright line wins a near
// tie, since the branches of its children all start on it.
function nodeAt(x, y, least = NEAR) {
  const side = x < view.width / 2 ? sides[0] : sides.at(-1);
  const outside = (value, one, other) => Math.max(0, Math.min(one, other) - value, value - Math.max(one, other));
  let best = null;
  for (const { node, at, until, from, to } of side.drawn) {
    const distance = Math.hypot(outside(x, from, to), outside(y, at, until ?? at)) - (until === undefined ? 0 : 1.5);
    if (distance <= least) [best, least] = [{ side, node }, distance];
  }
  return best;
}

// Measuring every name is slow, so only the likely longest are; other scripts run twice as wide.
const roughWidth = name => name.length * (/[^ -~]/.test(name) ? 2 : 1);
const mostRough = data.names.reduce((most, name) => Math.max(most, roughWidth(name)), 0);
view.longestName = Math.max(...data.names.filter(name => roughWidth(name) >= 0.8 * mostRough).slice(0, 500).map(name => textWidth(`${name} +000`)));
