// Playing the path, and finding what differs.
const PLAY_MS = 800, LISTED_AT_ONCE = 200;
let player = 0, chosen = [], found = [], nextFound = 0;  // `chosen` stays marked when nothing is pointed at

function describeStep() {
  const [rising, sinking] = [0, 1].map(place => data.swapped[2 * step - 2 + place]);
  if (!step) say(steps ? "Point at a clade to see its leaves in the other tree, or play the path." : "The trees are the same.");
  else say(tagged("span", nameOf(left, rising), "rising"), " and ", tagged("span", nameOf(left, sinking), "sinking"),
           " changed places.", step === steps ? " This is the second tree." : "");
  element("count").textContent = `${step} / ${steps}`;
  element("slider").value = step;
  element("back").disabled = step === 0;
  element("next").disabled = step === steps;
}

function goTo(wanted) {
  wanted = Math.max(0, Math.min(steps, wanted));
  const isNext = Math.abs(wanted - step) === 1, rows = left.rows.length, before = view.row;
  moveTo(wanted);
  const moved = step ? data.swapped.slice(2 * step - 2, 2 * step) : [];
  reveal(left, moved);
  count(left);
  arrange();
  if (step) {
    const middle = (left.y[moved[0]] + left.y[moved[1]]) / 2, pixel = pixelOf(left, middle);
    const gap = Math.abs(left.y[moved[0]] - left.y[moved[1]]) + 3;
    view.row = Math.max(fittingRow(), Math.min(Math.max(before, READABLE_ROW), height() / gap));
    if (view.row !== before || pixel < TITLE + (gap * view.row) / 2 || pixel > TITLE + height() - (gap * view.row) / 2) {
      centre(left, middle);
      centre(right, right.y[shownFor(right, left.twins[left.firstLeaf[moved[0]]])]);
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
  if (player) return pause();
  if (step === steps) goTo(0);
  const tick = () => { goTo(step + 1); if (step === steps) pause(); };
  element("play").textContent = "Pause";
  player = setInterval(tick, PLAY_MS);
  tick();
}

function pointAt(target) {
  if (target?.side === view.pointed?.side && target?.node === view.pointed?.node) return;
  view.pointed = target;
  if (!target) {
    mark(left, chosen);
    describeStep();
    return show();
  }
  const { side, node } = target, other = otherSide(side), isWhole = n => other.marks[n] === other.sizes[n];
  mark(side, leavesUnder(side, node));
  const parts = preorder(other, 0, n => !other.marks[n] || isWhole(n)).filter(isWhole).length;
  const there = isLeaf(side, node) ? "" : parts === 1 ? ": a clade of both trees" : `: in the other tree these lie in ${number(parts)} places`;
  say(nameOf(side, node), there);
  show();
}

// Marks leaves of the left tree, and goes to those that are `wanted`.
function choose(leaves, wanted, text) {
  [chosen, view.pointed] = [leaves, null];
  mark(left, leaves);
  arrange();
  if (wanted.length) bringIntoView(wanted);
  say(text);
  show();
}

function revealLeaves(leaves) {
  reveal(left, leaves);
  reveal(right, leaves.map(leaf => left.twins[leaf]));
}

function search(isNew) {
  const text = element("search").value.toLowerCase();
  if (isNew) {
    const isExact = leaf => left.names[leaf].toLowerCase() === text;
    found = text ? leavesUnder(left, 0).filter(leaf => left.names[leaf].toLowerCase().includes(text)) : [];
    nextFound = Math.max(0, found.findIndex(isExact));
  }
  if (!found.length) return choose([], [], text ? "No name has that text." : "");
  const place = nextFound++ % found.length, leaf = found[place];
  if (!isNew || found.length === 1 || left.names[leaf].toLowerCase() === text) revealLeaves([leaf]);
  choose(found, [leaf], `${left.names[leaf]}: ${place + 1} of ${counted(found.length, "name")}. Enter goes to the next.`);
}

function addToList(id, text, action) {
  const button = Object.assign(tagged("button", text), { onclick: action, title: text });
  element(id).appendChild(document.createElement("li")).append(button);
}

let listedRegions = 0, listedMoves = 0;
function listMoreRegions() {
  for (const [lower, moves, leaves] of data.regions.slice(listedRegions, listedRegions + LISTED_AT_ONCE)) {
    const start = listedMoves, range = lower < moves ? `${number(lower)} to ` : "";
    const text = `${range}${counted(moves, "move")}, ${number(leaves.length)} subtrees: ${left.names[leaves[0]]}, …`;
    [listedRegions, listedMoves] = [listedRegions + 1, start + moves];
    addToList("regions", text, () => {
      jump(start);
      choose(leaves, leaves, `${text} Step plays its moves.`);
    });
  }
  element("more").hidden = listedRegions === data.regions.length;
}

function changeTree() {
  const { side, node } = view.pointed ?? { side: left, node: 0 }, other = otherSide(side);
  const twin = shownFor(other, side.twins[node] >= 0 ? side.twins[node] : side.twins[side.firstLeaf[node]]);
  centre(other, other.y[twin]);
  pointAt({ side: other, node: twin });
}

Object.assign(KEYS, {
  ArrowLeft: () => jump(step - 1), ArrowRight: () => jump(step + 1), Home: () => jump(0), End: () => jump(steps),
  t: changeTree, " ": playOrPause, Escape: () => choose([], [], ""),
});
listen(target => target && toggle(target), {
  back: KEYS.ArrowLeft, next: KEYS.ArrowRight, play: playOrPause, "fold-shared": refold(foldShared), more: listMoreRegions,
});
Object.assign(element("slider"), { max: steps, oninput: event => jump(Number(event.target.value)) });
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
measure();
if (data.names.length * READABLE_ROW > height()) foldShared();
arrange();
describeStep();
fit();
