// Draws the two trees and the links between their leaves.
const COLOURS = ["#2a7f8e", "#7b3294", "#009e73", "#cc79a7", "#c98b00", "#56b4e9", "#7c8a00", "#8c564b"];
const MOVING = { rising: "#d55e00", sinking: "#0072b2" }, MOST_LINKS = 700;
const SLIDE_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 0 : 550;
let frame = 0;

function movingParts() {
  const parts = new Map();
  movedNodes().forEach((moved, place) => {
    for (const node of preorder(left, moved, n => left.isFolded[n])) parts.set(node, ["rising", "sinking"][place]);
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
    const above = node ? side.parents[node] : 0, part = side === left ? parts.get(node) : isRow(side, node) && parts.get(side.twins[node]);
    const isMarked = !part && side.marks[node] === side.sizes[node], isEnd = isRow(side, node) || isTiny(side, node);
    const colour = isMarked ? MARKED : MOVING[part] || regionColour(side, node);
    const thickness = isMarked || part ? 2.4 : width, at = pixelOf(side, y[node]);
    const from = across(x[above]), to = across(x[node]);
    if (clamped(side, y[above]) !== clamped(side, y[node])) pen.draw(colour, thickness, "", `M${from.toFixed(1)} ${clamped(side, y[above])}V${clamped(side, y[node])}`);
    if (node) side.drawn.push({ node: above, at: pixelOf(side, y[above]), until: at, from, to: from });
    if (at < TITLE || at > TITLE + height()) continue;
    const isPending = side.twins[node] < 0 && view.row >= 3;
    pen.draw(colour, thickness, isPending ? "pending" : "", `M${from.toFixed(1)} ${at.toFixed(1)}H${to.toFixed(1)}`);
    let end = to;
    if (isEnd && !isLeaf(side, node)) {
      end = across(side.isScaled ? x[node] + side.reach[node] / side.reach[0] : 1);
      if (isRow(side, node) && view.row >= 3) {
        end = outwards * Math.max(outwards * end, outwards * to + WEDGE);
        texts.push(made("path", { class: `fold ${isMarked ? "marked" : part || ""}`, d: wedge(to, end, at) }));
      } else pen.draw(colour, thickness, "", `M${to.toFixed(1)} ${at.toFixed(1)}H${end.toFixed(1)}`);
    }
    const start = across(1) + outwards * (WEDGE + 3);
    if (isEnd && side.marks[node]) pen.draw(MARKED, 3, "", `M${start - outwards * 2} ${at.toFixed(1)}h${-outwards * 3}`);
    side.drawn.push({ node, at, from, to: end });
    if (isEnd) side.drawn.push({ node, at, from: start, to: start + outwards * view.names });
    if (isEnd && view.names) {
      const style = { class: part || (side.marks[node] ? "marked" : ""), "text-anchor": side === left ? "start" : "end" };
      texts.push(nameText(nameOf(side, node), start + outwards * 2, at, style));
    }
  }
  element(side === left ? "tree" : "target").replaceChildren(...texts);
  return across;
}

function paintLinks(pen, parts, start, stop) {
  const within = pixel => pixel >= TITLE && pixel <= TITLE + height();
  const links = [];
  for (const node of left.rows) {
    const from = pixelOf(left, left.shownY[node]), to = pixelOf(right, right.shownY[linkedRow(node)]);
    if (within(from) || within(to)) links.push([node, from, to]);
  }
  const boldColour = node => MOVING[parts.get(node)] ?? (left.marks[node] ? MARKED : null);
  const bold = links.filter(([node]) => boldColour(node)), middle = (start + stop) / 2, isDense = links.length > MOST_LINKS / 2;
  for (const some of [links.filter(([node]) => !boldColour(node)), bold]) {
    const stride = Math.ceil(some.length / MOST_LINKS);
    for (let place = 0; place < some.length; place += stride) {
      const [node, from, to] = some[place], [a, b] = [from.toFixed(1), to.toFixed(1)];
      const colour = boldColour(node) ?? (left.marks[0] ? "#ddd" : parts.size ? PALE : regionColour(left, node));
      const segment = isDense ? `L${stop} ${b}` : `C${middle} ${a} ${middle} ${b} ${stop} ${b}`;
      pen.draw(colour, some === bold ? 1.4 : isDense ? 0.3 : 0.8, "link", `M${start} ${a}${segment}`);
    }
  }
}

// Heights for a dendrogram, or else the distance from the root.
function axisEnds({ children, reach, lengths }) {
  const isLevel = children.every((below, node) => below.every(child => reach[child] + lengths[child] > reach[node] - 0.01 * reach[0]));
  return isLevel ? [reach[0], 0] : [0, reach[0]];
}

function paint() {
  const width = view.width, pen = pens(), parts = movingParts(), texts = [];
  view.names = namesWidth(0.2);
  const treeWidth = 0.43 * width - view.names - MARGIN - WEDGE - 6;
  sides.forEach((side, place) => {
    const across = paintSide(side, pen, parts, treeWidth), own = data.files[place] || ["first tree", "second tree"][place];
    const title = side === left && step ? `${own}, after move ${number(step)}${view.toScale ? ", not to scale" : ""}` : own;
    const style = { x: across(0), y: 16, "font-size": 13, "font-weight": 600, "text-anchor": place ? "end" : "start" };
    texts.push(made("text", style, shortened(title, width / 2 - 2 * MARGIN, 13)));
    if (side.isScaled) texts.push(...axisOf((side.axisEnds ??= axisEnds(side)), [across(0), across(1)], pen));
  });
  paintLinks(pen, parts, 0.43 * width, 0.57 * width);
  element("lines").replaceChildren(...pen.finish());
  element("axes").replaceChildren(...texts);
}

// A resolution that treeops chose has no width, so it shows as the polytomy that it was. Moves
// leave no length true, so the left tree is to scale only before the first.
function arrange() {
  for (const side of sides) layOut(side, view.toScale && (side === right || !step), node => (isChosen(side, node) ? 0 : 1));
  element("crossings").textContent = counted(crossings(), "crossing");
}

// If it `slides`, the window and the left tree's nodes go from where they were last painted.
let painted = null;
function show(slides = false) {
  keepInView();
  const from = painted, began = performance.now(), to = { row: view.row, left: left.scroll, right: right.scroll };
  const look = at => ([view.row, left.scroll, right.scroll] = [at.row, at.left, at.right]);
  [right.shownX, right.shownY] = [right.x, right.y];
  const advance = () => {
    const time = slides && SLIDE_MS ? Math.min(1, (performance.now() - began) / SLIDE_MS) : 1, rest = 1 - time * time * (3 - 2 * time);
    const near = key => (rest ? to[key] + rest * (from[key] - to[key]) : to[key]);
    const between = axis => (rest ? left[axis].map((end, node) => end + rest * (from[axis][node] - end)) : left[axis].slice());
    painted = { x: between("x"), y: between("y"), row: near("row"), left: near("left"), right: near("right") };
    [left.shownX, left.shownY] = [painted.x, painted.y];
    look(painted);
    paint();
    look(to);
    if (time < 1) frame = requestAnimationFrame(advance);
  };
  cancelAnimationFrame(frame);
  advance();
}

// Scrolls each tree to some nodes that both have, with rows tall enough for names. If the nodes
// do not all fit then, it goes to the first.
function bringIntoView(nodes) {
  const rowsOf = side => nodes.map(node => side.y[shownFor(side, side === left ? node : left.twins[node])]);
  const spans = sides.map(rowsOf).map(rows => [rows.reduce((a, b) => Math.min(a, b)), rows.reduce((a, b) => Math.max(a, b)), rows[0]]);
  const most = Math.max(...spans.map(([first, last]) => last - first + 3));
  view.row = Math.max(fittingRow(), LEAST_NAMED_ROW + 2, Math.min(READABLE_ROW, height() / most));
  sides.forEach((side, place) => {
    const [top, bottom, first] = spans[place];
    centre(side, (bottom - top + 1) * view.row <= height() ? (top + bottom) / 2 : first);
  });
}
