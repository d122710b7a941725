// The two trees: the left one changes as the path is played. Nodes are numbers, and the root is 0.
const data = JSON.parse(document.getElementById("data").textContent);
const steps = data.made.length;
let step = 0;

const [left, right] = data.sides.map(({ parents, lengths, chosen, regions }) => {
  const children = parents.map(() => []);
  parents.forEach((above, node) => node && children[above].push(node));
  const perNode = Kind => new Kind(parents.length);
  return {
    parents, lengths, children, regions, chosen: new Set(chosen), names: [],
    twins: perNode(Int32Array).fill(-1),  // the node of the other tree with the same leaves
    isFolded: perNode(Uint8Array), marks: perNode(Int32Array), sizes: perNode(Int32Array),
    firstLeaf: perNode(Int32Array), x: perNode(Float64Array), y: perNode(Float64Array),
    top: perNode(Int32Array), bottom: perNode(Int32Array), reach: perNode(Float64Array),
  };
});
const sides = [left, right];
const otherSide = side => (side === left ? right : left);

// Parents before children, from left to right; not below a node for which `stops` is true.
function preorder(side, start = 0, stops = () => false) {
  const order = [], waiting = [start];
  while (waiting.length) {
    const node = waiting.pop(), below = side.children[node];
    order.push(node);
    if (below.length && !stops(node)) waiting.push(below[1], below[0]);
  }
  return order;
}

const isLeaf = (side, node) => !side.children[node].length;
const isRow = (side, node) => isLeaf(side, node) || side.isFolded[node] === 1;
const leavesUnder = (side, node) => preorder(side, node).filter(own => isLeaf(side, own));

function setTwin(node, twin) {
  if (left.twins[node] >= 0) right.twins[left.twins[node]] = -1;
  left.twins[node] = twin;
  if (twin >= 0) right.twins[twin] = node;
}

// A clade that both trees have folds in both.
function setFolded(side, node, isFolded) {
  side.isFolded[node] = isFolded;
  if (side.twins[node] >= 0) otherSide(side).isFolded[side.twins[node]] = isFolded;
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
  for (const side of sides) side.isFolded.fill(0);
}

// Folds the largest subtrees that are the same in both trees.
function foldShared() {
  const equal = new Set(data.equal.filter(node => node));
  openAll();
  for (const node of equal) if (!equal.has(left.parents[node])) setFolded(left, node, true);
}

// Exchanging the same two subtrees again undoes a move.
const twinsBefore = [];
function exchange(move, forwards) {
  const one = data.swapped[2 * move], other = data.swapped[2 * move + 1], { parents, children } = left;
  const aboveOne = parents[one], aboveOther = parents[other], lower = forwards ? aboveOne : aboveOther;
  children[aboveOne][children[aboveOne].indexOf(one)] = other;
  children[aboveOther][children[aboveOther].indexOf(other)] = one;
  [parents[one], parents[other]] = [aboveOther, aboveOne];
  if (forwards) twinsBefore[move] = left.twins[lower];
  setFolded(left, lower, false);
  setTwin(lower, forwards ? data.made[move] : twinsBefore[move]);
  setFolded(left, lower, false);
}

function moveTo(wanted) {
  while (step < wanted) exchange(step++, true);
  while (step > wanted) exchange(--step, false);
}

// Each node's leaves, its marked ones, its first by name, and how far down its farthest leaf lies.
function count(side) {
  const { children, sizes, firstLeaf, marks, reach, lengths, names } = side;
  for (const node of preorder(side).reverse()) {
    const [one, other] = children[node];
    if (one === undefined) [sizes[node], firstLeaf[node]] = [1, node];
    else {
      sizes[node] = sizes[one] + sizes[other];
      marks[node] = marks[one] + marks[other];
      firstLeaf[node] = firstLeaf[names[firstLeaf[one]] < names[firstLeaf[other]] ? one : other];
      reach[node] = Math.max(reach[one] + lengths[one], reach[other] + lengths[other]);
    }
  }
}

// Marks some leaves of one tree, and the same in the other.
function mark(side, leaves) {
  for (const own of sides) own.marks.fill(0);
  for (const leaf of leaves) side.marks[leaf] = otherSide(side).marks[side.twins[leaf]] = 1;
  sides.forEach(count);
}

// Gives each node that shows an x from 0 to 1, and its rows. A resolution that treeops chose
// has no width, so it shows as the polytomy that it was.
function layOut(side, toScale) {
  const { children, parents, x, y, top, bottom } = side;
  const order = (side.order = preorder(side, 0, node => side.isFolded[node]));
  const widthOf = node => (side.chosen.has(node) && (side === right || !step) ? 0 : 1);
  side.rows = order.filter(node => isRow(side, node));
  side.rows.forEach((node, row) => ([x[node], y[node], top[node], bottom[node]] = [0, row, row, row]));
  for (let place = order.length - 1; place >= 0; place--) {
    const node = order[place], [one, other] = children[node];
    if (isRow(side, node)) continue;
    x[node] = Math.max(x[one] + widthOf(one), x[other] + widthOf(other));
    [y[node], top[node], bottom[node]] = [(y[one] + y[other]) / 2, top[one], bottom[other]];
  }
  const levels = x[0] || 1;
  for (const node of order) {
    if (!node) x[node] = 0;
    else if (toScale) x[node] = x[parents[node]] + side.lengths[node] / side.reach[0];
    else x[node] = widthOf(node) ? 1 - x[node] / levels : x[parents[node]];
  }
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

data.twins.forEach((twin, node) => setTwin(node, twin));
leavesUnder(left, 0).forEach((leaf, place) => (left.names[leaf] = right.names[left.twins[leaf]] = data.names[place]));
sides.forEach(count);
