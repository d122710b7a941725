// Selecting, searching, colouring and saving.
const HOVER_GAP = 14;  // pixels from the pointer
let found = [], nextFound = 0;

// Long fractions are rounded to be read; what is saved has them all.
const rounded = value => String(value).replace(/\d+\.\d{7,}(e[-+]?\d+)?/gi, own => Number(Number(own).toPrecision(7)));
const listed = node => valuesOf(node).flatMap(([title, value]) => [tagged("dt", title), tagged("dd", title === "name" ? value : rounded(value))]);

function pointAt(target) {
  if (target?.node === view.pointed?.node) return;
  const box = element("hover");
  view.pointed = target;
  box.hidden = !target;
  show();
  if (!target) return;
  box.replaceChildren(...listed(target.node));
  const drawn = tree.drawn.find(own => own.node === target.node), frame = figure.getBoundingClientRect();
  const [x, y] = view.pointer ?? [drawn?.from ?? 0, frame.top + (drawn?.at ?? 0)];
  box.style.left = `${Math.max(0, Math.min(x + HOVER_GAP, innerWidth - box.offsetWidth))}px`;
  box.style.top = `${Math.max(0, Math.min(y + HOVER_GAP, innerHeight - box.offsetHeight))}px`;
}

function select(node) {
  view.selected = node;
  element("selected").textContent = titleOf(node);
  element("values").replaceChildren(...listed(node));
  element("fold").textContent = tree.isFolded[node] ? "Open" : "Fold";
  element("fold").disabled = isLeaf(tree, node);
  element("focus").disabled = isLeaf(tree, node) || node === tree.root;
  show();
}

function fold(node) {
  toggle({ side: tree, node });
  select(node);
}

function showOnly(node) {
  tree.root = node;
  view.pointed = null;
  reveal(tree, isLeaf(tree, node) ? [] : [tree.children[node][0]]);
  element("whole").hidden = !node;
  arrange();
  view.row = 0;
  select(node || view.selected);
}

function isShown(node) {
  while (node > tree.root) node = tree.parents[node];
  return node === tree.root;
}

// Typing marks all that is found, and Enter goes through it.
function search(isNew) {
  const text = element("search").value;
  if (isNew) {
    found = text ? matches(text) : [];
    nextFound = Math.max(0, found.findIndex(node => tree.names[node].toLowerCase() === text.toLowerCase()));
    mark(found);
  }
  const total = found.length && isLeaf(tree, found[0]) ? counted(found.length, "leaf", "leaves") : counted(found.length, "inner node");
  if (!found.length || (isNew && found.length > 1)) {
    say(found.length ? `${total} found. Enter goes to the next.` : text ? "No name or value has that text." : "");
    return show();
  }
  const place = nextFound++ % found.length, node = found[place];
  if (!isShown(node)) showOnly(0);
  reveal(tree, [node]);
  arrange();
  view.row = Math.max(view.row, READABLE_ROW);
  centre(tree, tree.y[node]);
  say(`${nameOf(tree, node)}: ${number(place + 1)} of ${total}.`);
  select(node);
}

function colourBy(column) {
  const { title = "", entries = [], bar } = (view.column = column) ?? {};
  element("legend-title").textContent = title;
  element("legend").replaceChildren(...entries.map(([text, colour]) => {
    const row = tagged("li", text), swatch = tagged("span", "", "swatch");
    swatch.style.background = colour;
    row.prepend(swatch);
    return row;
  }));
  element("bar").hidden = !bar;
  element("bar").style.background = bar ? `linear-gradient(to right, ${bar.colours.join()})` : "";
  element("ends").replaceChildren(...(bar?.ends ?? []).map(end => tagged("span", end)));
}

function save(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain;charset=utf-8" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

Object.assign(KEYS, {
  " ": () => view.pointed && select(view.pointed.node),
  Enter: () => view.pointed && fold(view.pointed.node),
  Escape: () => { element("search").value = ""; search(true); pointAt(null); select(tree.root); },
});
listen(target => select(target?.node ?? tree.root), {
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
addEventListener("pointermove", event => (view.pointer = [event.clientX, event.clientY]), true);
addEventListener("keydown", () => (view.pointer = null), true);
figure.addEventListener("wheel", () => pointAt(null), { passive: true });
element("colour").append(...["nothing", ...data.columns.map(column => column.title)].map(title => new Option(title)));
Object.assign(element("colour"), {
  selectedIndex: data.strips ? 1 : 0,
  disabled: !data.columns.length,
  onchange: event => { colourBy(data.columns[event.target.selectedIndex - 1] ?? null); show(); },
});

colourBy(view.column);
measure();
arrange();
view.row = 0;
select(0);
