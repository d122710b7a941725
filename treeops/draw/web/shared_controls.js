// Keys, buttons, the mouse and fingers. All text goes in as text, never as markup.
const tagged = (tag, text, className = "") => Object.assign(document.createElement(tag), { textContent: text, className });
const say = (...parts) => element("status").replaceChildren(...parts);

function toggle({ side, node }) {
  if (isLeaf(side, node)) return;
  const wasFitted = isFitted();
  setFolded(side, node, !side.isFolded[node]);
  arrange();
  if (wasFitted && fittingRow() >= LEAST_NAMED_ROW) view.row = 0;
  show();
}

function putCursor(side, node) {
  if (!isInWindow(side, side.y[node])) centre(side, side.y[node]);
  view.cursor = { side, node };
  figure.focus();
  showCursor();
}

// `next` gives the node after the cursor's. Without a cursor, it starts at the top of the window.
const cursorKey = next => () => {
  const { side, node } = view.cursor ?? { side: sides[0] };
  putCursor(side, view.cursor ? next(side, shownFor(side, node)) ?? node : side.rows[Math.round(side.scroll)]);
};

function scrollBy(pixels) {
  for (const side of sides) side.scroll += pixels / view.row;
  show();
}

const refold = change => () => { change(); arrange(); fit(); };
const KEYS = {
  ArrowUp: cursorKey((side, node) => side.rows[Math.ceil(side.y[node]) - 1]),
  ArrowDown: cursorKey((side, node) => side.rows[Math.floor(side.y[node]) + 1]),
  p: cursorKey((side, node) => (node === side.root ? node : side.parents[node])),
  c: cursorKey((side, node) => (isRow(side, node) ? node : side.children[node][0])),
  PageUp: () => scrollBy(-height()), PageDown: () => scrollBy(height()),
  "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: fit,
  Enter: () => view.cursor && toggle(view.cursor), "/": () => element("search").select(),
};

// Whether the element with the focus has its own use for a key.
function isTaken({ target, key }) {
  if (target.matches("select")) return key !== "Escape";
  if (target.matches("button, input[type=checkbox]") && [" ", "Enter"].includes(key)) return true;
  return Boolean(target.closest("aside")) && [" ", "ArrowUp", "ArrowDown", "PageUp", "PageDown", "Home", "End"].includes(key);
}

addEventListener("keydown", event => {
  if (event.isComposing || event.altKey || event.ctrlKey || event.metaKey) return;
  const inBox = { Enter: () => search(false), Escape: () => { clearSearch(); figure.focus(); } };
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const action = event.target === element("search") ? inBox[key] : !isTaken(event) && KEYS[key];
  if (!action) return;
  event.preventDefault();
  action();
});

// One pointer that is down drags, and two pinch.
const pressed = new Map();
let travelled = 0, isTouch = false;
const pointOf = event => [event.clientX - figure.getBoundingClientRect().left, event.clientY - figure.getBoundingClientRect().top];
figure.onpointerdown = event => {
  if (event.isPrimary) [travelled, isTouch] = [0, event.pointerType === "touch"];
  if (event.isPrimary) pressed.clear();
  pressed.set(event.pointerId, pointOf(event));
};
figure.onpointermove = event => {
  const before = pressed.get(event.pointerId), now = pointOf(event);
  if (!before || !event.buttons) return pointAt(nodeAt(...now), event);
  const other = [...pressed.values()].find(point => point !== before);
  const apart = ([x, y]) => Math.max(1, Math.hypot(x - other[0], y - other[1]));
  pressed.set(event.pointerId, now);
  travelled += Math.abs(before[1] - now[1]);
  if (travelled > NEAR && !isTouch) pointAt(null);
  other ? zoom(apart(now) / apart(before), other[1]) : scrollBy(before[1] - now[1]);
};
figure.onpointerup = figure.onpointercancel = event => pressed.delete(event.pointerId);
figure.onpointerleave = event => event.pointerType !== "touch" && pointAt(null);
figure.addEventListener("wheel", event => {
  event.preventDefault();
  pointAt(null);
  const pixels = event.deltaY * (event.deltaMode ? READABLE_ROW : 1);
  event.ctrlKey || event.metaKey ? zoom(2 ** (-pixels / 200), pointOf(event)[1]) : scrollBy(pixels);
}, { passive: false });

// `onClick` gets the node under a click, if there is one. `buttons` are the page's own, by their ids.
function listen(onClick, buttons) {
  figure.onclick = event => {
    const target = travelled <= NEAR && nodeAt(...pointOf(event), isTouch ? 2 * NEAR : NEAR);
    if (target) onClick(target);
  };
  const clicks = { "zoom-in": KEYS["+"], "zoom-out": KEYS["-"], fit, "open-all": refold(openAll), ...buttons };
  for (const id in clicks) element(id).onclick = clicks[id];
}

// Changes the window's height. What was fitted stays so, and the cursor stays in sight.
function reframe(change) {
  const { side, node } = view.cursor ?? {}, wasFitted = isFitted(), wasInSight = side && isInWindow(side, side.y[node]);
  change();
  if (wasFitted) view.row = 0;
  else if (wasInSight && !isInWindow(side, side.y[node])) centre(side, side.y[node]);
  show();
}

const resize = () => reframe(measure);
Object.assign(element("to-scale"), {
  disabled: data.toScale === null,
  onchange: event => reframe(() => { view.toScale = event.target.checked; arrange(); }),
});
document.title = element("title").textContent = data.title;
