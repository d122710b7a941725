// Draws the two trees and the links between their leaves.
const COLOURS = ["#2a7f8e", "#7b3294", "#009e73", "#cc79a7", "#c98b00", "#56b4e9", "#7c8a00", "#8c564b"];
const MOVING = { rising: "#d55e00", sinking: "#0072b2" }, MOST_LINKS = 700;
const SLIDE_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 0 : 400;
let frame = 0;

function movingParts() {
  const parts = new Map();
  ["rising", "sinking"].forEach((part, place) => {
    if (step) for (const node of preorder(left, data.swapped[2 * step - 2 + place], n => left.isFolded[n])) parts.set(node, part);
  });
  return parts;
}

const regionColour = (side, node) => (side.regions[node] < 0 ? PALE : COLOURS[side.regions[node] % COLOURS.length]);

function paintSide(side, pen, parts, treeWidth) {
  const across = share => (side === left ? MARGIN + share * treeWidth : view.width - MARGIN - share * treeWidth);
  const outwards = side === left ? 1 : -1, x = side.shownX, y = side.shownY, texts = [];
  const width = lineWidth();
  side.drawn = [];
  for (const node of inWindow(side)) {
    const above = node ? side.parents[node] : 0, part = side === left && parts.get(node);
    const isMarked = side.marks[node] === side.sizes[node], isEnd = isRow(side, node) || isTiny(side, node);
    const colour = isMarked ? MARKED : MOVING[part] || regionColour(side, node);
    const thickness = isMarked || part ? 2.4 : width, at = pixelOf(side, y[node]);
    const from = across(x[above]), to = across(x[node]);
    if (clamped(side, y[above]) !== clamped(side, y[node])) pen.draw(colour, thickness, "", `M${from.toFixed(1)} ${clamped(side, y[above])}V${clamped(side, y[node])}`);
    if (at < TITLE || at > TITLE + height()) continue;
    const isPending = side.twins[node] < 0 && view.row >= 3;
    pen.draw(colour, thickness, isPending ? "pending" : "", `M${from.toFixed(1)} ${at.toFixed(1)}H${to.toFixed(1)}`);
    let end = to;
    if (isEnd && !isLeaf(side, node)) {
      end = across(view.toScale ? x[node] + side.reach[node] / side.reach[0] : 1);
      if (isRow(side, node) && view.row >= 3) {
        end = outwards * Math.max(outwards * end, outwards * to + WEDGE);
        texts.push(made("path", { class: `fold ${isMarked ? "marked" : part || ""}`, d: wedge(to, end, at) }));
      } else pen.draw(colour, thickness, "", `M${to.toFixed(1)} ${at.toFixed(1)}H${end.toFixed(1)}`);
    }
    const start = across(1) + outwards * (WEDGE + 3);
    if (isEnd && side.marks[node]) pen.draw(MARKED, 3, "", `M${start - outwards * 2} ${at.toFixed(1)}h${-outwards * 3}`);
    side.drawn.push({ node, at, from, to: isEnd ? start + outwards * view.names : to });
    if (isEnd && view.names) {
      const style = { class: side.marks[node] ? "marked" : part || "", "text-anchor": side === left ? "start" : "end" };
      texts.push(nameText(nameOf(side, node), start + outwards * 2, at, style));
    }
  }
  element(side === left ? "tree" : "target").replaceChildren(...texts);
  return across;
}

function paintLinks(pen, start, stop) {
  const within = pixel => pixel >= TITLE && pixel <= TITLE + height();
  const links = [];
  for (const node of left.rows) {
    let twin = left.twins[node] >= 0 ? left.twins[node] : left.twins[left.firstLeaf[node]];
    if (right.rows[right.top[twin]] !== twin) twin = shownFor(right, twin);
    const from = pixelOf(left, left.shownY[node]), to = pixelOf(right, right.shownY[twin]);
    if (within(from) || within(to)) links.push([node, from, to]);
  }
  const marked = links.filter(([node]) => left.marks[node]), middle = (start + stop) / 2;
  for (const [some, isMarked] of [[links, false], [marked, true]]) {
    const stride = Math.ceil(some.length / MOST_LINKS);
    for (let place = 0; place < some.length; place += stride) {
      const [node, from, to] = some[place], [a, b] = [from.toFixed(1), to.toFixed(1)];
      const colour = isMarked ? MARKED : marked.length ? "#ddd" : regionColour(left, node);
      const segment = links.length > MOST_LINKS / 2 ? `L${stop} ${b}` : `C${middle} ${a} ${middle} ${b} ${stop} ${b}`;
      pen.draw(colour, isMarked ? 1.2 : links.length > MOST_LINKS / 2 ? 0.3 : 0.7, "", `M${start} ${a}${segment}`);
    }
  }
}

function paint() {
  const width = view.width, pen = pens(), parts = movingParts(), texts = [];
  view.names = namesWidth(0.18);
  const treeWidth = 0.43 * width - view.names - MARGIN - WEDGE - 6;
  sides.forEach((side, place) => {
    const across = paintSide(side, pen, parts, treeWidth), own = data.files[place] || ["first tree", "second tree"][place];
    const title = side === left && step ? `${own}, after move ${step.toLocaleString("en")}` : own;
    texts.push(made("text", { x: across(0), y: 16, "font-weight": 600, "text-anchor": place ? "end" : "start" }, title));
    if (view.toScale && (place || !step)) texts.push(...axisOf(side, across, pen));  // moves leave no length true
  });
  paintLinks(pen, 0.43 * width, 0.57 * width);
  element("lines").replaceChildren(...pen.finish());
  element("axes").replaceChildren(...texts);
}

// A resolution that treeops chose has no width, so it shows as the polytomy that it was.
function arrange() {
  for (const side of sides) layOut(side, view.toScale, node => (side.chosen.has(node) && (side === right || !step) ? 0 : 1));
}

// If it `slides`, the left tree's nodes go from where they were shown to where they now stand.
function show(slides = false) {
  const from = { x: left.shownX, y: left.shownY }, began = performance.now();
  keepInView();
  [right.shownX, right.shownY] = [right.x, right.y];
  const advance = () => {
    const time = slides && SLIDE_MS ? Math.min(1, (performance.now() - began) / SLIDE_MS) : 1, share = time * (2 - time);
    const between = axis => (time < 1 ? left[axis].map((end, node) => from[axis][node] + share * (end - from[axis][node])) : left[axis].slice());
    [left.shownX, left.shownY] = [between("x"), between("y")];
    paint();
    if (time < 1) frame = requestAnimationFrame(advance);
  };
  cancelAnimationFrame(frame);
  advance();
}

// Scrolls each tree to where some leaves of the left one are, and zooms so that they fit.
function bringIntoView(leaves) {
  const spans = sides.map(side => {
    const rows = leaves.map(leaf => side.top[shownFor(side, side === left ? leaf : left.twins[leaf])]);
    return [rows.reduce((a, b) => Math.min(a, b)), rows.reduce((a, b) => Math.max(a, b))];
  });
  const rows = Math.max(...spans.map(([first, last]) => last - first + 3));
  view.row = Math.max(fittingRow(), Math.min(READABLE_ROW, height() / rows));
  sides.forEach((side, place) => centre(side, (spans[place][0] + spans[place][1]) / 2));
}
