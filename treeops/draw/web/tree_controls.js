// Selecting, searching, colouring and saving.
const HOVER_GAP = 14;  // pixels from the pointer
const MOST_STRETCH = 12;
const listed = node => valuesOf(node).flatMap(([title, value]) => [tagged("dt", title), tagged("dd", value)]);

// Only the mouse has a tooltip; the keys and fingers select.
function pointAt(target, event) {
  if (target?.node === view.pointed?.node) return;
  const box = element("hover");
  view.pointed = target;
  box.hidden = !target;
  show();
  if (!target) return;
  box.replaceChildren(...listed(target.node));
  box.style.left = `${Math.max(0, Math.min(event.clientX + HOVER_GAP, innerWidth - box.offsetWidth))}px`;
  box.style.top = `${Math.max(0, Math.min(event.clientY + HOVER_GAP, innerHeight - box.offsetHeight))}px`;
}

function select(node) {
  view.selected = node;
  view.cursor = { side: tree, node };
  element("selected").textContent = titleOf(node);
  element("values").replaceChildren(...listed(node));
  element("fold").textContent = tree.isFolded[node] ? "Open" : "Fold";
  element("fold").disabled = isLeaf(tree, node);
  element("focus").disabled = isLeaf(tree, node) || node === tree.root;
  show();
}

function selectNothing() {
  select(tree.root);
  view.cursor = null;
}

function showCursor() {
  select(view.cursor.node);
  say(titleOf(view.selected));
}

function fold(node) {
  toggle({ side: tree, node });
  select(node);
}

function stretchBy(doublings) {
  view.stretch = Math.max(0, Math.min(MOST_STRETCH, view.stretch + doublings));
  show();
}

function showOnly(node) {
  pointAt(null);
  tree.root = node;
  reveal(tree, isLeaf(tree, node) ? [] : [tree.children[node][0]]);
  element("whole").hidden = !node;
  arrange();
  [view.row, view.stretch] = [0, 0];
  select(node || view.selected);
}

function isShown(node) {
  while (node > tree.root) node = tree.parents[node];
  return node === tree.root;
}

const markFound = () => mark(found);

function showFound(node) {
  if (!isShown(node)) showOnly(0);
  reveal(tree, [node]);
  arrange();
  view.row = Math.max(view.row, READABLE_ROW);
  centre(tree, tree.y[node]);
  select(node);
}

function colourBy(column) {
  const { title = "", entries = [], bar } = (view.column = column) ?? {};
  element("colour").selectedIndex = data.columns.indexOf(column) + 1;
  element("legend").hidden = !entries.length;
  element("legend-title").textContent = title;
  element("legend").replaceChildren(...entries.map(([text, colour]) => {
    const row = tagged("li", text), swatch = tagged("span", "", "swatch");
    swatch.style.background = colour;
    row.prepend(swatch);
    return row;
  }));
  element("bar").hidden = element("ticks").hidden = !bar;
  if (!bar) return;
  const share = place => `${(100 * place) / bar.colours.length}%`, [below, above] = bar.isClipped;
  element("bar").style.background = `linear-gradient(to right, ${bar.colours.map((colour, place) => `${colour} ${share(place)} ${share(place + 1)}`)})`;
  element("bar").setAttribute("aria-label", `The colours of ${title}`);
  if (below || above) element("legend-title").append(` (some lie ${[below && "below", above && "above"].filter(Boolean).join(" or ")} the bar)`);
  element("ticks").replaceChildren(...bar.ticks.map(([place, text]) => {
    const tick = tagged("span", text);
    tick.style.left = `${100 * place}%`;
    return tick;
  }));
}

function save(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain;charset=utf-8" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const pageState = () => ({ colour: element("colour").selectedIndex, clade: tree.root || "", selected: view.selected || "", stretch: view.stretch || "" });

function restorePage(whole) {
  const last = tree.parents.length - 1;
  openAll();
  colourBy(data.columns[whole("colour", data.columns.length, data.strips ? 1 : 0) - 1] ?? null);
  [tree.root, view.selected, view.stretch] = [whole("clade", last), whole("selected", last), whole("stretch", MOST_STRETCH)];
  element("whole").hidden = !tree.root;
}

const showRestored = () => (view.selected && isShown(view.selected) ? select(view.selected) : selectNothing());

Object.assign(KEYS, {
  ArrowLeft: KEYS.p, ArrowRight: KEYS.c, "]": () => stretchBy(1), "[": () => stretchBy(-1),
  Enter: () => view.cursor && fold(view.cursor.node),
  Escape: () => (element("search").value ? clearSearch() : selectNothing()),
});
listen(target => select(target.node), {
  wider: KEYS["]"], narrower: KEYS["["],
  fold: () => fold(view.selected),
  focus: () => showOnly(view.selected),
  whole: () => showOnly(0),
  "open-all": () => { refold(openAll)(); select(view.selected); },
  "save-names": () => save("clade.csv", namesTable(view.selected)),
  "save-newick": () => save("clade.nwk", newickOf(view.selected)),
});
figure.ondblclick = event => {
  const target = nodeAt(...pointOf(event));
  if (target) fold(target.node);
};
for (const type of ["keydown", "blur"]) addEventListener(type, () => pointAt(null), type === "keydown");
element("colour").append(...["nothing", ...data.columns.map(column => column.title)].map(title => new Option(title)));
Object.assign(element("colour"), {
  disabled: !data.columns.length,
  onchange: event => { colourBy(data.columns[event.target.selectedIndex - 1] ?? null); show(); },
});
start();
