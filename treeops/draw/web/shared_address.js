// The view is kept in the address, so that Back, a reload and a link all bring it back.
const SAVE_MS = 120;  // browsers refuse an address that changes at every frame
let saving = 0;

function saveSoon() {
  clearTimeout(saving);
  saving = setTimeout(() => {
    const state = { ...pageState(), search: element("search").value, scale: Number(view.toScale), row: isFitted() ? "" : view.row.toPrecision(6) };
    sides.forEach((side, place) => {
      state[`top${place}`] = side.scroll ? side.scroll.toFixed(2) : "";
      state[`folds${place}`] = side.changedFolds.join("-");
    });
    history.replaceState(null, "", `#${new URLSearchParams(Object.entries(state).filter(([, value]) => value !== ""))}`);
  }, SAVE_MS);
}

// Sets every control too. What the address lacks, or has wrong, is as on a fresh page.
function restore() {
  const state = new URLSearchParams(location.hash.slice(1));
  const amount = key => Math.max(0, numberIn(state.get(key) ?? "") || 0);
  const whole = (key, most, otherwise = 0) => (/^\d+$/.test(state.get(key)) && amount(key) <= most ? amount(key) : otherwise);
  view.toScale = element("to-scale").checked = data.toScale !== null && whole("scale", 1, Number(data.toScale)) === 1;
  view.pointed = view.cursor = null;
  measure();
  element("search").value = state.get("search") ?? "";
  restorePage(whole);
  sides.forEach((side, place) => {
    side.scroll = amount(`top${place}`);
    for (const node of state.get(`folds${place}`)?.match(/\d+/g) ?? []) if (side.children[node]?.length) side.isFolded[node] ^= 1;
  });
  if (element("search").value || found.length) find();
  arrange();
  view.row = amount("row");
  showRestored();
}

function start() {
  restore();
  addEventListener("hashchange", restore);
  new ResizeObserver(resize).observe(figure.parentNode);
}
