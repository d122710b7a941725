// The two trees: the left one changes as the path is played. Nodes are numbers, and the root is 0.
const steps = data.made.length;
let step = 0, shownMove = -1;  // the move that was last made or undone

const [left, right] = data.sides.map(({ parents, lengths, chosen, regions }) => ({
  ...sideOf(parents, lengths), regions, chosen: new Set(chosen),
  twins: new Int32Array(parents.length).fill(-1),  // the node of the other tree with the same leaves
}));
const sides = [left, right];
const otherSide = side => (side === left ? right : left);
const movedNodes = () => (shownMove < 0 ? [] : data.swapped.slice(2 * shownMove, 2 * shownMove + 2));

// Whether treeops chose the node to resolve a polytomy. Once it moves, the left tree is binary.
const isChosen = (side, node) => side.chosen.has(node) && (side === right || !step);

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

// Folds the largest subtrees that are the same in both trees.
function foldShared() {
  const equal = new Set(data.equal.filter(node => node));
  openAll();
  for (const node of equal) if (!equal.has(left.parents[node])) setFolded(left, node, true);
  for (const side of sides) side.startFolds.set(side.isFolded);
}

// Of each left node, the sum of its leaves' places in the right tree.
const placeSums = new Float64Array(left.parents.length);
const meanPlace = node => placeSums[node] / left.sizes[node];

// Exchanging the same two subtrees again undoes a move. A move changes the leaves below only two
// forks, so only those can come to be tangled; each is turned to face its leaves on the right.
const twinsBefore = [], turnsMade = [];
function exchange(move, forwards) {
  const one = data.swapped[2 * move], other = data.swapped[2 * move + 1], { parents, children, sizes } = left;
  const aboveOne = parents[one], aboveOther = parents[other], lower = forwards ? aboveOne : aboveOther;
  const forks = [lower, parents[lower]], turn = () => forks.forEach((fork, place) => turnsMade[move][place] && children[fork].reverse());
  if (!forwards) turn();
  children[aboveOne][children[aboveOne].indexOf(one)] = other;
  children[aboveOther][children[aboveOther].indexOf(other)] = one;
  [parents[one], parents[other]] = [aboveOther, aboveOne];
  for (const sums of [sizes, placeSums]) sums[lower] = sums[children[lower][0]] + sums[children[lower][1]];
  if (forwards) {
    turnsMade[move] = forks.map(fork => meanPlace(children[fork][0]) > meanPlace(children[fork][1]));
    twinsBefore[move] = left.twins[lower];
    turn();
  }
  setFolded(left, lower, false);
  setTwin(lower, forwards ? data.made[move] : twinsBefore[move]);
  setFolded(left, lower, false);
}

// The row of the right tree to which a row of the left one is linked.
function linkedRow(node) {
  const twin = left.twins[node] >= 0 ? left.twins[node] : left.twins[left.firstLeaf[node]];
  return right.rows[right.top[twin]] === twin ? twin : shownFor(right, twin);
}

// The pairs of links that cross, counted with a Fenwick tree.
function crossings() {
  const seen = new Int32Array(right.rows.length + 1);
  let crossed = 0;
  left.rows.forEach((node, row) => {
    const place = right.top[linkedRow(node)] + 1;
    crossed += row;
    for (let slot = place; slot; slot -= slot & -slot) crossed -= seen[slot];
    for (let slot = place; slot < seen.length; slot += slot & -slot) seen[slot]++;
  });
  return crossed;
}

function moveTo(wanted) {
  while (step < wanted) exchange(step++, true);
  while (step > wanted) exchange(--step, false);
}

// Marks some leaves of one tree, and the same in the other.
function mark(side, leaves) {
  for (const own of sides) own.marks.fill(0);
  for (const leaf of leaves) side.marks[leaf] = otherSide(side).marks[side.twins[leaf]] = 1;
  sides.forEach(count);
}

data.twins.forEach((twin, node) => setTwin(node, twin));
leavesUnder(left, 0).forEach((leaf, place) => (left.names[leaf] = right.names[left.twins[leaf]] = data.names[place]));
sides.forEach(count);
leavesUnder(right, 0).forEach((leaf, place) => (placeSums[right.twins[leaf]] = place));
for (let node = placeSums.length - 1; node; node--) placeSums[left.parents[node]] += placeSums[node];
