// The two trees: the left one changes as the path is played. Nodes are numbers, and the root is 0.
const steps = data.made.length;
let step = 0;

const [left, right] = data.sides.map(({ parents, lengths, chosen, regions }) => ({
  ...sideOf(parents, lengths), regions, chosen: new Set(chosen),
  twins: new Int32Array(parents.length).fill(-1),  // the node of the other tree with the same leaves
}));
const sides = [left, right];
const otherSide = side => (side === left ? right : left);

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

// Marks some leaves of one tree, and the same in the other.
function mark(side, leaves) {
  for (const own of sides) own.marks.fill(0);
  for (const leaf of leaves) side.marks[leaf] = otherSide(side).marks[side.twins[leaf]] = 1;
  sides.forEach(count);
}

data.twins.forEach((twin, node) => setTwin(node, twin));
leavesUnder(left, 0).forEach((leaf, place) => (left.names[leaf] = right.names[left.twins[leaf]] = data.names[place]));
sides.forEach(count);
