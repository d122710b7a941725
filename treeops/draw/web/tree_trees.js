// One tree, whose nodes are numbered in preorder, with its columns of values.
const tree = { ...sideOf(data.parents, data.lengths.map(length => length ?? 0)), names: data.names };
const sides = [tree];
const MIXED = -1;
const valueOf = (column, node) => column.values[column.codes[node]];
count(tree);
mark([]);

function setFolded(side, node, isFolded) {
  side.isFolded[node] = isFolded;
}

function mark(nodes) {
  tree.marks.fill(0);
  tree.markedForks = new Set(nodes.filter(node => !isLeaf(tree, node)));
  for (const node of nodes) if (isLeaf(tree, node)) tree.marks[node] = 1;
  for (let node = tree.parents.length - 1; node; node--) tree.marks[tree.parents[node]] += tree.marks[node];
}

// The number of each node's colour: that of its own value, or else the one that its leaves share.
function shadesOf(column) {
  if (column.ofNodes) return column.ofNodes;
  const shared = new Int32Array(tree.parents.length), own = node => column.shades[column.codes[node]];
  column.ofNodes = new Int32Array(shared.length);
  column.counts = new Int32Array(column.fills.length);
  for (let node = shared.length - 1; node >= 0; node--) {
    const below = tree.children[node], first = below.length ? shared[below[0]] : own(node);
    shared[node] = below.every(child => shared[child] === first) ? first : MIXED;
    column.ofNodes[node] = own(node) || Math.max(0, shared[node]);
    if (!below.length) column.counts[first]++;
  }
  return column.ofNodes;
}

function titleOf(node) {
  if (isLeaf(tree, node)) return tree.names[node] || "A leaf without a name";
  return `${node ? "Clade" : "Whole tree"} of ${counted(tree.sizes[node], "leaf", "leaves")}`;
}

// Pairs of a title and a value.
function valuesOf(node) {
  const own = [["name", tree.names[node] || null], ["leaves", isLeaf(tree, node) ? null : number(tree.sizes[node])],
               ["branch length", data.lengths[node]]];
  return [...own, ...data.columns.map(column => [column.title, valueOf(column, node)])].filter(([, value]) => value !== null);
}

// A table of one column. `data.cells` has the names that a spreadsheet would take for formulas.
function namesTable(node) {
  const cell = text => (/[",;\t\r\n]|^#|^$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  return ["name", ...leavesUnder(tree, node).map(leaf => cell(data.cells[leaf] ?? tree.names[leaf])), ""].join("\n");
}

// Past the comment that starts here. Comments nest, and an annotation's strings may hold brackets.
function commentEnd(text, start) {
  const brackets = text[start + 1] === "&" ? /(?<==)"[^"\n]{0,500}"(?=[,\]])|[[\]]/g : /[[\]]/g;
  brackets.lastIndex = start;
  for (let depth = 0, found; (found = brackets.exec(text));) {
    depth += (found[0] === "[") - (found[0] === "]");
    if (!depth) return brackets.lastIndex;
  }
  return text.length;
}

// A clade's part of the tree's own text, so that every name, digit and comment stays as it is.
// Each node but the root starts after a "(" or a ",", in the order of their numbers.
function newickOf(node) {
  const text = data.newick, marks = /'[^']*'|[(),;[]/g;
  let start = node ? -1 : 0;
  for (let begun = 0, depth = 0, found; (found = marks.exec(text));) {
    const mark = found[0];
    if (mark === "[") marks.lastIndex = commentEnd(text, found.index);
    else if (start < 0) {
      if ((mark === "(" || mark === ",") && ++begun === node) start = marks.lastIndex;
    } else if (mark === "(") depth++;
    else if (!depth && ",);".includes(mark)) return `${text.slice(start, found.index)};\n`;
    else if (mark === ")") depth--;
  }
}
