// The trees of either page. Nodes are numbers, and the root is 0. A page's own scripts follow these
// shared ones, and give `sides`, `setFolded`, `arrange`, `show`, `pointAt` and `showCursor`; for
// searching `markFound` and `showFound`; and for the address `pageState`, `restorePage` and `showRestored`.
const data = JSON.parse(document.getElementById("data").textContent);
const number = value => value.toLocaleString("en");
const counted = (value, noun, plural = `${noun}s`) => `${number(value)} ${value === 1 ? noun : plural}`;

function sideOf(parents, lengths) {
  const children = parents.map(() => []), perNode = Kind => new Kind(parents.length);
  parents.forEach((above, node) => node && children[above].push(node));
  return {
    parents, lengths, children, names: new Array(parents.length),
    root: 0,  // of what is shown
    scroll: 0,  // the row at the top of the window
    startFolds: perNode(Uint8Array),  // as a button left them; the address lists only what changed since
    isFolded: perNode(Uint8Array), marks: perNode(Int32Array), sizes: perNode(Int32Array),
    firstLeaf: perNode(Int32Array), x: perNode(Float64Array), y: perNode(Float64Array),
    top: perNode(Int32Array), bottom: perNode(Int32Array), reach: perNode(Float64Array),
  };
}

// Parents before children, from left to right; not below a node for which `stops` is true.
function preorder(side, start = 0, stops = () => false) {
  const order = [], waiting = [start];
  while (waiting.length) {
    const node = waiting.pop(), below = side.children[node];
    order.push(node);
    if (below.length && !stops(node)) for (let place = below.length; place--;) waiting.push(below[place]);
  }
  return order;
}

const isLeaf = (side, node) => !side.children[node].length;
const isRow = (side, node) => isLeaf(side, node) || side.isFolded[node] === 1;
const leavesUnder = (side, node) => preorder(side, node).filter(own => isLeaf(side, own));

// Each node's leaves, its marked ones, its first by name, and how far down its farthest leaf lies.
function count(side) {
  const { children, sizes, firstLeaf, marks, reach, lengths, names } = side;
  for (const node of preorder(side).reverse()) {
    const below = children[node];
    sizes[node] = below.length ? 0 : 1;
    firstLeaf[node] = below.length ? firstLeaf[below[0]] : node;
    if (below.length) marks[node] = reach[node] = 0;
    for (const child of below) {
      sizes[node] += sizes[child];
      marks[node] += marks[child];
      reach[node] = Math.max(reach[node], reach[child] + lengths[child]);
      if (names[firstLeaf[child]] < names[firstLeaf[node]]) firstLeaf[node] = firstLeaf[child];
    }
  }
}

// Gives each node that shows an x from 0 to 1, and its rows. Without a scale, a branch takes
// `widthOf` it in levels.
function layOut(side, toScale, widthOf = () => 1) {
  const { children, parents, root, x, y, top, bottom } = side;
  const order = (side.order = preorder(side, root, node => side.isFolded[node]));
  side.isScaled = toScale;
  side.changedFolds = [];
  side.isFolded.forEach((isFolded, node) => isFolded !== side.startFolds[node] && side.changedFolds.push(node));
  side.rows = order.filter(node => isRow(side, node));
  side.rows.forEach((node, row) => { x[node] = 0; y[node] = top[node] = bottom[node] = row; });
  for (let place = order.length - 1; place >= 0; place--) {
    const node = order[place], below = children[node];
    if (isRow(side, node)) continue;
    x[node] = 0;
    for (const child of below) x[node] = Math.max(x[node], x[child] + widthOf(child));
    y[node] = (y[below[0]] + y[below.at(-1)]) / 2;
    top[node] = top[below[0]];
    bottom[node] = bottom[below.at(-1)];
  }
  const levels = x[root] || 1;
  for (const node of order) {
    if (node === root) x[node] = 0;
    else if (toScale) x[node] = x[parents[node]] + side.lengths[node] / (side.reach[root] || 1);
    else x[node] = widthOf(node) ? 1 - x[node] / levels : x[parents[node]];
  }
}

// Opens all that hides the nodes.
function reveal(side, nodes) {
  const seen = new Set();
  for (const node of nodes) {
    for (let above = side.parents[node]; above >= 0 && !seen.has(above); above = side.parents[above]) {
      seen.add(above);
      if (side.isFolded[above]) setFolded(side, above, false);
    }
  }
}

function openAll() {
  for (const side of sides) side.startFolds.set(side.isFolded.fill(0));
}

// The node itself if it shows, or else the fold that hides it.
function shownFor(side, node) {
  let shown = node;
  for (let above = node; above >= 0; above = side.parents[above]) if (side.isFolded[above]) shown = above;
  return shown;
}

function nameOf(side, node) {
  const more = side.sizes[node] - 1;
  return side.names[side.firstLeaf[node]] + (more ? ` +${more.toLocaleString("en")}` : "");
}
