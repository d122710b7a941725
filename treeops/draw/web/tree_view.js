// Draws the tree, its strips and its names.
const INK = "#333333", SELECTED = "#ffe9a8", POINTED = "#eef1f4";
const STRIP = 14, LEAST_ROW_FOR_DOTS = 5, NAMES_SHARE = 0.35;
Object.assign(view, { column: data.strips ? data.columns[0] : null, selected: 0 });

function arrange() {
  layOut(tree, view.toScale);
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

function paintTree(pen, across, namesAt) {
  const { x, y, parents, children } = tree, { column } = view, shades = column && shadesOf(column);
  const width = lineWidth(), levels = levelLines(pen, width), bottom = TITLE + height(), shapes = [];
  const ownColour = node => (column ? column.strokes[shades[node]] : INK);
  const colourOf = tree.marks[0] ? node => (tree.marks[node] ? MARKED : PALE) : ownColour;
  tree.drawn = [];
  for (const node of inWindow(tree)) {
    const at = pixelOf(tree, y[node]), isEnd = isRow(tree, node) || isTiny(tree, node);
    const colour = colourOf(node);
    const from = across(node === tree.root ? 0 : x[parents[node]]), to = across(x[node]);
    if (!isEnd) {
      const first = y[children[node][0]], last = y[children[node].at(-1)];
      if ((last - first) * view.row >= 0.5 && pixelOf(tree, last) > TITLE && pixelOf(tree, first) < bottom) {
        pen.draw(colour, width, "", `M${to.toFixed(1)} ${clamped(tree, first)}V${clamped(tree, last)}`);
      }
    }
    if (at < TITLE || at > bottom) continue;
    const end = !isEnd || isLeaf(tree, node) ? to : across(view.toScale ? x[node] + tree.reach[node] / (tree.reach[tree.root] || 1) : 1);
    const isWedge = tree.isFolded[node] && view.row >= 3;
    if (levels.draw(colour, from, isWedge ? to : end, at)) tree.drawn.push({ node, at, from, to: isEnd ? view.width : to });
    if (isWedge) shapes.push(made("path", { class: "fold", d: wedge(to, Math.max(end, to + WEDGE), at), stroke: colour }));
    else if (isEnd && shades?.[node] && view.row >= LEAST_ROW_FOR_DOTS) {
      shapes.push(made("circle", { cx: to, cy: at, r: Math.min(3.5, view.row / 3), fill: column.fills[shades[node]] }));
    }
    if (isEnd && view.names) {
      pen.draw("#e4e4e4", 0.5, "", `M${(end + WEDGE).toFixed(1)} ${at.toFixed(1)}H${across(1) + WEDGE}`);
      shapes.push(nameText(nameOf(tree, node), namesAt, at, { class: tree.marks[node] ? "marked" : "" }));
    }
  }
  levels.finish();
  element("tree").replaceChildren(...shapes);
}

// Runs of rows in one colour. Where rows are thinner than a pixel, `fillOf` gets several at once.
function paintStrip(left, width, fillOf) {
  const stride = Math.max(1, Math.floor(1 / view.row)), paths = new Map();
  const stop = Math.min(tree.rows.length, Math.ceil(tree.scroll + height() / view.row));
  let start = stride * Math.floor(tree.scroll / stride), fill = null;
  for (let row = start; start < stop; row += stride) {
    const next = row < stop ? fillOf(row, Math.min(tree.rows.length, row + stride)) : undefined;
    if (next === fill) continue;
    const [top, bottom] = [start, Math.min(row, stop)].map(edge => clamped(tree, edge - 0.5));
    if (fill) paths.set(fill, `${paths.get(fill) ?? ""}M${left} ${top}h${width}V${bottom}h${-width}z`);
    [start, fill] = [row, next];
  }
  return [...paths].map(([colour, d]) => made("path", { d, style: `fill: ${colour}` }));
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
  const across = share => 2 * MARGIN + share * (stripsAt - 2 * MARGIN - WEDGE - 3);
  paintTree(pen, across, namesAt);
  const strips = columns.flatMap((column, place) => {
    const shades = shadesOf(column);
    return paintStrip(stripsAt + STRIP * place, STRIP - 2, row => column.fills[shades[tree.rows[row]]]);
  });
  const markOf = (start, stop) => (tree.rows.slice(start, stop).some(node => tree.marks[node]) ? MARKED : null);
  element("strips").replaceChildren(...strips, ...(tree.marks[0] ? paintStrip(namesAt - 7, 4, markOf) : []));
  const shaded = [[view.pointed?.node, POINTED], [view.selected, SELECTED]].filter(([node]) => node > tree.root);
  element("shade").replaceChildren(...shaded.map(([node, colour]) => shadeOf(node, colour, across)));
  const titles = made("text", { x: namesAt - 10, y: 16, class: "axis", "text-anchor": "end" }, columns.map(own => own.title).join(" | "));
  const ticks = view.toScale ? axisOf(tree, across, pen) : [];
  const quantity = tree.isLevel ? "height" : `distance from the ${tree.root ? "clade's " : ""}root`;
  element("axes").replaceChildren(titles, ...ticks, made("text", { x: across(0), y: 16, class: "axis" }, ticks.length ? `axis: ${quantity}` : ""));
  element("lines").replaceChildren(...pen.finish());
}
