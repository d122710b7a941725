// Draws the tree, its strips and its names.
const INK = "#333333", SELECTED = "#ffe9a8", POINTED = "#eef1f4";
const STRIP = 14, LEAST_ROW_FOR_DOTS = 5, NAMES_SHARE = 0.35;
const LEAST_WEDGE = 11, LEAST_LABELLED = 30, LABEL = 10;  // pixels: heights of a fold, of a clade with a support, and of its text
Object.assign(view, { column: null, selected: 0, stretch: 0 });  // `stretch` counts doublings of the width

// Places from left to right are shares of the depth of what is shown.
const depth = () => tree.reach[tree.root] || 1;
const endOf = node => (isLeaf(tree, node) ? tree.x[node] : view.toScale ? tree.x[node] + tree.reach[node] / depth() : 1);
const intervalOf = node => (view.toScale && data.intervals[node]?.map(distance => (distance - tree.offset) / depth())) || [];

function spanning(nodes, placesOf) {
  let [low, high] = [Infinity, -Infinity];
  for (const node of nodes) for (const place of placesOf(node)) [low, high] = [Math.min(low, place), Math.max(high, place)];
  return [low, high];
}

function arrange() {
  layOut(tree, view.toScale);
  tree.offset = 0;
  for (let node = tree.root; node; node = tree.parents[node]) tree.offset += tree.lengths[node];
  tree.folds = tree.rows.filter(node => tree.isFolded[node]);
  tree.span = spanning(tree.order, node => [tree.x[node], endOf(node), ...intervalOf(node)]);
}

// Once names show, the width goes to the rows in the window, from their parents to their ends.
// Stretching narrows that around the selection.
function shownSpan() {
  let [low, high] = tree.span;
  if (view.row >= LEAST_NAMED_ROW && !isFitted()) {
    const rows = tree.rows.slice(Math.floor(tree.scroll), Math.ceil(tree.scroll + height() / view.row));
    const [first, last] = spanning(rows, node => [tree.x[tree.parents[node]], endOf(node), ...intervalOf(tree.parents[node])]);
    if (last > first) [low, high] = [Math.max(low, first - (last - first) / 20), last];
  }
  const middle = Math.max(low, Math.min(high, view.selected > tree.root ? tree.x[shownFor(tree, view.selected)] : high));
  return [low, high > low ? high : low + 1].map(end => middle + (end - middle) / 2 ** view.stretch);
}

// Level lines within one pixel's height that touch are joined, or a ladder would need one a leaf.
function levelLines(pen, width) {
  const open = new Map();
  const finish = line => pen.draw(line.colour, width, "", `M${line.from.toFixed(1)} ${line.at.toFixed(1)}H${line.to.toFixed(1)}`);
  return {
    draw(colour, from, to, at) {
      const pixel = Math.round(at), line = open.get(pixel);
      if (line && view.row < 1 && from <= line.to + 1 && to >= line.from - 1 && (line.colour === colour || to - from < 1 || to <= line.to + 1)) {
        line.from = Math.min(line.from, from);
        line.to = Math.max(line.to, to);
        return false;
      }
      if (line) finish(line);
      open.set(pixel, { colour, from, to, at });
      return true;
    },
    finish: () => open.forEach(finish),
  };
}

// A support stands over its branch, or else after its node, unless another has that place.
function labelsOf(forks) {
  const taken = [];
  return forks.flatMap(({ node, at, from, to }) => {
    const text = shortened(data.labels[node], view.width / 4, LABEL), width = textWidth(text, LABEL);
    const [x, y] = to - from > width + 2 ? [to - width - 1, at - 3] : [to + 3, at + LABEL / 3];
    if (taken.some(other => Math.abs(other.y - y) < LABEL && other.x < x + width && x < other.x + other.width)) return [];
    taken.push({ x, y, width });
    return made("text", { x, y, class: "note support" }, text);
  });
}

// However thin the rows are, a fold has a wedge that says how much it holds.
function foldsOf(across, colourOf) {
  return tree.folds.filter(node => isInWindow(tree, tree.y[node])).flatMap(node => {
    const at = pixelOf(tree, tree.y[node]), from = across(tree.x[node]), to = Math.max(across(endOf(node)), from + 2 * WEDGE);
    const tall = Math.max(LEAST_WEDGE, 0.84 * view.row), text = counted(tree.sizes[node], "leaf", "leaves");
    const hasRoom = to + textWidth(text, LABEL) + 4 < across(Infinity);
    tree.drawn.push({ node, at: at - tall / 2, until: at + tall / 2, from, to });
    return [made("path", { class: "fold", d: wedge(from, to, at, tall), stroke: colourOf(node) }),
            made("text", { x: to + (hasRoom ? 4 : -2), y: at + LABEL / 3, class: "note", "text-anchor": hasRoom ? "start" : "end" }, text)];
  });
}

// `across` gives the pixel of a place, or the edge if it lies beyond one.
function paintTree(pen, across, isWithin, stripsAt, namesAt) {
  const { x, y, parents, children } = tree, { column } = view, shades = column && shadesOf(column);
  const width = lineWidth(), levels = levelLines(pen, width), bottom = TITLE + height(), shapes = [], labelled = [], bars = [];
  const ownColour = node => (column ? column.strokes[shades[node]] : INK);
  const colourOf = tree.marks[0] ? node => (tree.marks[node] ? MARKED : PALE) : ownColour;
  const uprights = [];
  tree.drawn = [];
  for (const node of inWindow(tree)) {
    const at = pixelOf(tree, y[node]), isEnd = isRow(tree, node) || isTiny(tree, node);
    const colour = colourOf(node);
    const from = across(node === tree.root ? 0 : x[parents[node]]), to = across(x[node]);
    if (!isEnd && isWithin(x[node])) {
      const first = y[children[node][0]], last = y[children[node].at(-1)];
      if ((last - first) * view.row >= 0.5 && pixelOf(tree, last) > TITLE && pixelOf(tree, first) < bottom) {
        pen.draw(colour, width, "", `M${to.toFixed(1)} ${clamped(tree, first)}V${clamped(tree, last)}`);
        uprights.push({ node, at: pixelOf(tree, first), until: pixelOf(tree, last), from: to, to });
      }
    }
    if (at < TITLE || at > bottom) continue;
    const end = isEnd && !tree.isFolded[node] ? across(endOf(node)) : to, [early, late] = intervalOf(node).map(across);
    if (levels.draw(colour, Math.min(from, end), Math.max(from, end), at)) tree.drawn.push({ node, at, from, to: end });
    if (late > early) bars.push(`M${early.toFixed(1)} ${at.toFixed(1)}H${late.toFixed(1)}`);
    if (isEnd) tree.drawn.push({ node, at, from: stripsAt, to: view.width });
    const hasLabel = !isEnd && node in data.labels && (view.names || (tree.bottom[node] - tree.top[node]) * view.row >= LEAST_LABELLED);
    if (hasLabel && isWithin(x[node])) labelled.push({ node, at, from, to });
    if (tree.markedForks.has(node) && isWithin(x[node])) shapes.push(made("circle", { cx: to, cy: at, r: 3, class: "marked" }));
    else if (isLeaf(tree, node) && shades?.[node] && view.row >= LEAST_ROW_FOR_DOTS && isWithin(x[node])) {
      shapes.push(made("circle", { cx: to, cy: at, r: Math.min(3.5, view.row / 3), fill: column.fills[shades[node]] }));
    }
    if (isEnd && view.names) {
      pen.draw("#e4e4e4", 0.5, "", `M${(end + WEDGE).toFixed(1)} ${at.toFixed(1)}H${across(Infinity) + WEDGE}`);
      shapes.push(nameText(nameOf(tree, node), namesAt, at, { class: tree.marks[node] ? "marked" : tree.isFolded[node] ? "folded" : "" }));
    }
  }
  levels.finish();
  tree.drawn = tree.drawn.concat(uprights);
  element("tree").replaceChildren(...shapes);
  element("notes").replaceChildren(...labelsOf(labelled), ...foldsOf(across, colourOf));
  element("intervals").setAttribute("d", bars.join(""));
  element("intervals").setAttribute("stroke-width", Math.max(1.5, Math.min(6, 0.4 * view.row)));
}

// Where rows are thinner than a pixel, the colours of several share the strip's width.
function paintStrip(left, width, fillsOf) {
  const stride = Math.ceil(1 / view.row), paths = new Map();
  const stop = Math.min(tree.rows.length, Math.ceil(tree.scroll + height() / view.row));
  let start = stride * Math.floor(tree.scroll / stride), fills = [];
  for (let row = start; start < stop; row += stride) {
    const next = row < stop ? fillsOf(tree.rows.slice(row, row + stride)) : null;
    if (next?.join() === fills.join()) continue;
    const [top, bottom] = [start, Math.min(row, stop)].map(edge => clamped(tree, edge - 0.5)), part = width / fills.length;
    fills.forEach((fill, place) => fill && paths.set(fill, `${paths.get(fill) ?? ""}M${left + place * part} ${top}h${part}V${bottom}h${-part}z`));
    [start, fills] = [row, next];
  }
  return [...paths].map(([colour, d]) => made("path", { d, style: `fill: ${colour}` }));
}

// A pixel's width each at least. Of too many classes, the rarest stay, as the others show elsewhere.
function fillsIn(column, nodes) {
  const ofNodes = shadesOf(column), shades = [...new Set(nodes.map(node => ofNodes[node]))];
  if (!column.bar) shades.sort((one, other) => column.counts[one] - column.counts[other] || one - other);
  return shades.slice(0, STRIP - 2).map(shade => column.fills[shade]);
}

// Behind a clade.
function shadeOf(node, colour, across) {
  const shown = shownFor(tree, node), [top, bottom] = [tree.top[shown] - 0.5, tree.bottom[shown] + 0.5].map(row => clamped(tree, row));
  const x = Math.max(0, across(tree.x[shown]) - 4);
  return made("rect", { x, y: top, width: view.width - x, height: Math.max(bottom > TITLE && top < TITLE + height() ? 1 : 0, bottom - top), fill: colour });
}

function show() {
  keepInView();
  const pen = pens(), columns = [...new Set([...data.columns.slice(0, data.strips), view.column])].filter(Boolean);
  view.names = namesWidth(NAMES_SHARE);
  const namesAt = view.width - MARGIN - view.names, stripsAt = namesAt - 8 - STRIP * columns.length;
  const [low, high] = shownSpan(), start = 2 * MARGIN, stop = stripsAt - WEDGE - 3;
  const across = place => start + Math.max(0, Math.min(1, (place - low) / (high - low))) * (stop - start);
  paintTree(pen, across, place => place >= low - 1e-12 && place <= high + 1e-12, stripsAt, namesAt);
  const strips = columns.flatMap((column, place) => paintStrip(stripsAt + STRIP * place, STRIP - 2, nodes => fillsIn(column, nodes)));
  const markOf = nodes => (nodes.some(node => tree.marks[node]) ? [MARKED] : []);
  element("strips").replaceChildren(...strips, ...(tree.marks[0] ? paintStrip(namesAt - 7, 4, markOf) : []));
  const shaded = [[view.pointed?.node, POINTED], [view.selected, SELECTED]].filter(([node]) => node > tree.root);
  element("shade").replaceChildren(...shaded.map(([node, colour]) => shadeOf(node, colour, across)));
  const { kind, title, origin, sign } = data.ruler, ends = [low, high].map(place => origin + sign * (tree.offset + place * depth()));
  const ticks = view.toScale && kind !== "none" ? axisOf(ends, [start, stop], pen, kind === "date") : [];
  const quantity = title || (kind === "date" ? "date" : "distance from the root");
  const caption = ticks.length ? `axis: ${quantity}${Object.keys(data.intervals).length ? "; bars: 95% HPD" : ""}` : "";
  const titles = shortened(columns.map(own => own.title).join(" | "), view.width / 3, 11), titlesAt = Math.min(view.width - 2, stripsAt + textWidth(titles, 11));
  element("axes").replaceChildren(made("text", { x: titlesAt, y: 16, class: "axis", "text-anchor": "end" }, titles), ...ticks,
    made("text", { x: start, y: 16, class: "axis" }, shortened(caption, titlesAt - textWidth(titles, 11) - start, 10)));
  element("lines").replaceChildren(...pen.finish());
}
