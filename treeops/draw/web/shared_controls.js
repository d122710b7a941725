// Keys, buttons and the pointer. All text goes in as text, never as markup.
const tagged = (tag, text, className = "") => Object.assign(document.createElement(tag), { textContent: text, className });
const say = (...parts) => element("status").replaceChildren(...parts);

function toggle({ side, node }) {
  if (isLeaf(side, node)) return;
  const wasFitted = view.row === fittingRow();
  setFolded(side, node, !side.isFolded[node]);
  arrange();
  if (wasFitted && fittingRow() >= LEAST_NAMED_ROW) view.row = 0;
  show();
}

function moveCursor(by) {
  const side = view.pointed?.side ?? sides[0], order = side.order;
  const firstShown = order.findIndex(node => side.y[node] >= side.scroll && side.top[node] >= side.scroll - 1);
  const place = view.pointed ? order.indexOf(view.pointed.node) + by : firstShown;
  const node = order[Math.max(0, Math.min(order.length - 1, place))], pixel = pixelOf(side, side.y[node]);
  if (pixel < TITLE || pixel > TITLE + height()) centre(side, side.y[node]);
  figure.focus();
  pointAt({ side, node });
}

function scrollBy(pixels) {
  for (const side of sides) side.scroll += pixels / view.row;
  show();
}

const refold = change => () => { change(); arrange(); fit(); };
const KEYS = {
  ArrowUp: () => moveCursor(-1), ArrowDown: () => moveCursor(1),
  PageUp: () => scrollBy(-height()), PageDown: () => scrollBy(height()),
  "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: fit,
  Enter: () => view.pointed && toggle(view.pointed), "/": () => element("search").select(),
};
addEventListener("keydown", event => {
  if (event.target === element("search")) {
    if (event.key === "Enter") search(false);
    if (event.key === "Escape") figure.focus();
    return;
  }
  const isForControl = [" ", "Enter"].includes(event.key) && event.target.matches("button, input[type=checkbox]");
  if (!KEYS[event.key] || isForControl || event.target.matches("select") || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  KEYS[event.key]();
});

let drag = null;
const pointOf = event => [event.clientX - figure.getBoundingClientRect().left, event.clientY - figure.getBoundingClientRect().top];
figure.onpointerdown = event => (drag = { y: event.clientY, travelled: 0 });
figure.onpointermove = event => {
  if (!drag || !event.buttons) return pointAt(nodeAt(...pointOf(event)));
  drag.travelled += Math.abs(drag.y - event.clientY);
  scrollBy(drag.y - event.clientY);
  drag.y = event.clientY;
};
figure.onpointerleave = () => pointAt(null);
figure.addEventListener("wheel", event => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? READABLE_ROW : 1);
  event.ctrlKey || event.metaKey ? zoom(2 ** (-pixels / 200), pointOf(event)[1]) : scrollBy(pixels);
}, { passive: false });

// `onClick` gets the node under a click, or null. `buttons` are the page's own, by their ids.
function listen(onClick, buttons) {
  figure.onclick = event => {
    if (!(drag?.travelled > NEAR)) onClick(nodeAt(...pointOf(event)));
    drag = null;
  };
  const clicks = { "zoom-in": KEYS["+"], "zoom-out": KEYS["-"], fit, "open-all": refold(openAll), ...buttons };
  for (const id in clicks) element(id).onclick = clicks[id];
}

element("search").oninput = () => search(true);
Object.assign(element("to-scale"), {
  checked: view.toScale,
  disabled: data.toScale === null,
  onchange: refold(() => (view.toScale = element("to-scale").checked)),
});

document.title = element("title").textContent = data.title;
addEventListener("resize", () => { measure(); show(); });
