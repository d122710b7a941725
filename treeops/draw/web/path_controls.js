// Playing the path, and finding what differs.
const PLAY_MS = 800, LISTED_AT_ONCE = 200;
let player = 0, chosen = [], chosenEntry = "";  // `chosen` stays marked when nothing is pointed at
const entries = [];  // what the buttons of the movers and then of the regions do

function describeStep() {
  const [rising, sinking] = movedNodes(), isUndone = shownMove === step;
  const arrival = step < steps ? "" : right.chosen.size ? " This tree is compatible with the second." : " This is the second tree.";
  if (shownMove >= 0) {
    say(`Move ${number(shownMove + 1)}${isUndone ? " undone" : ""}: `, tagged("span", nameOf(left, rising), "rising"), " and ",
        tagged("span", nameOf(left, sinking), "sinking"), isUndone ? " changed back." : " changed places.", arrival);
  } else if (steps) say("Point at a clade to see its leaves in the other tree, or play the path.");
  else say(data.isSame ? "The trees have the same clades, so there is no path to play." : "The trees are compatible: they differ at most where one is unresolved.");
  element("count").textContent = `${step} / ${steps}`;
  element("slider").value = step;
  element("back").disabled = step === 0;
  element("next").disabled = step === steps;
}

function goTo(wanted) {
  wanted = Math.max(0, Math.min(steps, wanted));
  const isNext = Math.abs(wanted - step) === 1, rows = left.rows.length, before = view.row;
  shownMove = wanted === step - 1 ? wanted : wanted - 1;
  moveTo(wanted);
  const moved = movedNodes();
  reveal(left, moved);
  [chosen, chosenEntry, view.pointed] = [found, "", null];
  mark(left, chosen);
  arrange();
  if (moved.length) {
    const middle = (left.y[moved[0]] + left.y[moved[1]]) / 2, gap = Math.abs(left.y[moved[0]] - left.y[moved[1]]) + 3;
    view.row = Math.max(fittingRow(), LEAST_NAMED_ROW, Math.min(before < LEAST_NAMED_ROW ? READABLE_ROW : before, height() / gap));
    if (view.row !== before || !isInWindow(left, middle - gap / 2) || !isInWindow(left, middle + gap / 2)) {
      // The smaller subtree is the one to follow: the other may lie far beyond the window.
      const small = left.sizes[moved[0]] <= left.sizes[moved[1]] ? moved[0] : moved[1], there = right.y[linkedRow(small)];
      const here = gap * view.row <= height() + 1 ? middle : left.y[small];
      centre(left, here);
      centre(right, Math.abs(there - here) * view.row < height() / 2 - view.row ? here : there);
    }
  }
  describeStep();
  show(isNext && rows === left.rows.length);
}

function pause() {
  clearInterval(player);
  player = 0;
  element("play").textContent = "Play";
}

function jump(wanted) {
  pause();
  goTo(wanted);
}

function playOrPause() {
  if (player || !steps) return pause();
  if (step === steps) goTo(0);
  const tick = () => { goTo(step + 1); if (step === steps) pause(); };
  element("play").textContent = "Pause";
  player = setInterval(tick, PLAY_MS);
  tick();
}

// What the other tree makes of a clade whose leaves are marked. A polytomy is compatible with any
// group of its children.
function verdictOn(side, node) {
  const other = otherSide(side), isWhole = n => other.marks[n] === other.sizes[n];
  const parts = preorder(other, 0, n => !other.marks[n] || isWhole(n)).filter(isWhole);
  const forkAbove = n => { do n = other.parents[n]; while (isChosen(other, n)); return n; };
  const isThere = parts.length === 1 && !isChosen(other, parts[0]);
  if (isThere && !isChosen(side, node)) return "a clade of both trees";
  const here = isChosen(side, node) ? "one way to resolve a polytomy" : "a clade of this tree";
  if (isThere) return `${here}, and a clade of the other tree`;
  if (new Set(parts.map(forkAbove)).size === 1) return `${here}, compatible with the other`;
  return `${here}; in the other these lie in ${number(parts.length)} places`;
}

function pointAt(target) {
  if (target?.side === view.pointed?.side && target?.node === view.pointed?.node) return;
  view.pointed = target;
  if (!target) {
    mark(left, chosen);
    describeStep();
    return show();
  }
  const { side, node } = target;
  mark(side, leavesUnder(side, node));
  say(nameOf(side, node), isLeaf(side, node) ? "" : `: ${verdictOn(side, node)}`);
  show();
}

function showCursor() {
  view.pointed = null;
  pointAt(view.cursor);
}

// Marks leaves of the left tree, and goes to the nodes that are `wanted`.
function choose(leaves, wanted, text) {
  [chosen, view.pointed, shownMove] = [leaves, null, -1];
  mark(left, leaves);
  arrange();
  bringIntoView(wanted);
  view.cursor = { side: left, node: wanted[0] };
  say(text);
  show();
}

function revealLeaves(leaves) {
  reveal(left, leaves);
  reveal(right, leaves.map(leaf => left.twins[leaf]));
}

function markFound() {
  pause();
  [chosen, chosenEntry, view.pointed] = [found, "", null];
  if (found.length) shownMove = -1;
  mark(left, chosen);
}

function showFound(leaf) {
  pause();
  revealLeaves([leaf]);
  choose(found, [leaf], "");
}

function addToList(id, text, action) {
  const place = entries.push(action) - 1;
  const button = Object.assign(tagged("button", text), { onclick: () => { action(); chosenEntry = place; }, title: text });
  element(id).appendChild(document.createElement("li")).append(button);
}

// The subtree of so many leaves that holds a leaf.
function subtreeOf(node, size) {
  while (left.sizes[node] < size) node = left.parents[node];
  return node;
}

// A region is named by its smallest subtrees, since a large one is in many regions.
let listedRegions = 0, listedMoves = 0;
function listMoreRegions() {
  for (const [lower, moves, leaves, sizes] of data.regions.slice(listedRegions, listedRegions + LISTED_AT_ONCE)) {
    const start = listedMoves, range = lower < moves ? `${number(lower)} to ` : "", bySize = [...sizes.keys()].sort((a, b) => sizes[a] - sizes[b]);
    const names = bySize.slice(0, 2).map(place => left.names[leaves[place]]).join(", ");
    const text = `${range}${counted(moves, "move")}, ${number(leaves.length)} subtrees: ${names}, …`;
    [listedRegions, listedMoves] = [listedRegions + 1, start + moves];
    addToList("regions", text, () => {
      jump(start);
      const subtrees = bySize.map(place => subtreeOf(leaves[place], sizes[place]));
      revealLeaves(subtrees);
      // Large subtrees would push the others out of the window.
      if (sizes.reduce((sum, size) => sum + size) * READABLE_ROW > height()) for (const node of subtrees) setFolded(left, node, !isLeaf(left, node));
      choose(leaves, subtrees, `${text} Step plays its moves.`);
    });
  }
  element("more").hidden = listedRegions === data.regions.length;
}

function changeTree() {
  const { side, node } = view.cursor ?? view.pointed ?? { side: left, node: 0 }, other = otherSide(side);
  putCursor(other, shownFor(other, side.twins[node] >= 0 ? side.twins[node] : side.twins[side.firstLeaf[node]]));
}

// A finger cannot point, so its first tap does that, and its second folds.
function tap(target) {
  const isPointed = target.side === view.pointed?.side && target.node === view.pointed.node;
  view.cursor = target;
  isTouch && !isPointed ? pointAt(target) : toggle(target);
}

const pageState = () => ({ step, shared: Number(left.startFolds.includes(1)), entry: chosenEntry });

function restorePage(whole) {
  const isCrowded = steps > 0 && data.names.length * READABLE_ROW > height(), entry = whole("entry", data.movers.length + data.regions.length - 1, "");
  pause();
  moveTo(whole("step", steps));
  [shownMove, chosen] = [step - 1, []];
  mark(left, chosen);
  arrange();
  while (entry >= entries.length && listedRegions < data.regions.length) listMoreRegions();
  describeStep();
  entries[entry]?.();
  chosenEntry = entry;
  whole("shared", 1, Number(isCrowded)) ? foldShared() : openAll();
}

const showRestored = () => show();

Object.assign(KEYS, {
  ArrowLeft: () => jump(step - 1), ArrowRight: () => jump(step + 1), Home: () => jump(0), End: () => jump(steps),
  t: changeTree, " ": playOrPause, Escape: () => { clearSearch(); describeStep(); },
});
listen(tap, { back: KEYS.ArrowLeft, next: KEYS.ArrowRight, play: playOrPause, "fold-shared": refold(foldShared), more: listMoreRegions });
Object.assign(element("slider"), { max: steps, disabled: !steps, oninput: event => jump(Number(event.target.value)) });
element("play").disabled = element("of-path").hidden = !steps;
element("search").onfocus = pause;
element("summary").append(...data.summary.map(line => tagged("li", line)));
for (const [moves, leaves] of data.movers) {
  const name = left.names[leaves[0]] + (leaves.length > 1 ? ` +${number(leaves.length - 1)}` : "");
  const saved = `${moves} ${moves === "1" ? "move" : "moves"}`;
  addToList("movers", `${saved}: ${name}`, () => {
    jump(0);
    if (leaves.length === 1) revealLeaves(leaves);
    choose(leaves, leaves, `Removing ${name} saves ${saved}.`);
  });
}
listMoreRegions();
start();
