// Finding nodes of the first tree by a text, or by conditions as --where takes them.
const CONDITION = /^(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)$/s, DAY_MS = 86_400_000;
const ORDERS = { "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b };
let found = [], nextFound = 0;

// What is left of a text however its blanks, case and accents are spelled.
const loosely = text => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").normalize("NFC").replace(/[\s_]+/g, " ").trim().toLowerCase();
const numberIn = text => (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text.trim()) ? Number(text) : NaN);
const hasMonth = text => /^\d{4}[-/]\d\d?([-/]|$)/.test(text);

// The least and the greatest value that a cell may stand for: 2019 holds all days of that year.
function spanOf(text, isDate) {
  const date = isDate && /^(\d{4})(?:[-/](\d\d?|XX)(?:[-/](\d\d?|XX))?)?$/i.exec(text);
  if (!date) {
    const value = isDate ? Math.floor(timeOfYear(numberIn(text)) / DAY_MS) : numberIn(text);
    return [value, value];
  }
  const [year, month, day] = date.slice(1).map(Number), dayOf = (...parts) => Date.UTC(...parts) / DAY_MS;
  if (!month) return [dayOf(year, 0), dayOf(year + 1, 0) - 1];
  return day ? [dayOf(year, month - 1, day), dayOf(year, month - 1, day)] : [dayOf(year, month - 1), dayOf(year, month) - 1];
}

// For each different cell of a column, whether it meets a condition. A vague date meets no order.
function verdictsOf({ values, meanings = {} }, sign, text) {
  const isDate = values.some(hasMonth) || (sign in ORDERS && hasMonth(text));
  const spans = values.map((cell, code) => spanOf(meanings[code] ?? cell ?? "", isDate));
  if (sign in ORDERS) {
    const bound = spanOf(text, isDate)[sign === "<" || sign === ">=" ? 0 : 1];
    return spans.map(span => span.every(end => ORDERS[sign](end, bound)));
  }
  const choices = (values.includes(text) ? [text] : text.split(",")).map(choice => [loosely(choice), ...spanOf(choice.trim(), isDate)]);
  return values.map((cell, code) => {
    const loose = loosely(cell ?? ""), [least, most] = spans[code];
    return choices.some(([choice, first, last]) => choice === loose || (first <= least && most <= last)) !== (sign === "!=");
  });
}

// A test of nodes, or null if the text is no condition on a column.
function conditionIn(text) {
  const [, title, sign, value] = CONDITION.exec(text.trim()) ?? [];
  const column = title && (data.columns.find(own => own.title === title) ?? data.columns.find(own => loosely(own.title) === loosely(title)));
  if (!column) return null;
  const { codes } = column, verdicts = verdictsOf(column, sign, value);
  const isOfLeaves = codes.some((code, node) => code && isLeaf(sides[0], node));
  return node => verdicts[codes[node]] && (codes[node] > 0 || (isOfLeaves && isLeaf(sides[0], node)));
}

// The leaves that the text finds, or else the inner nodes.
function matches(text) {
  const side = sides[0], wanted = loosely(text), holds = cell => cell !== null && loosely(cell).includes(wanted);
  side.looseNames ??= Array.from(side.names, name => loosely(name ?? ""));
  if (!wanted) return [];
  let tests = text.split("&").map(conditionIn);
  if (tests.includes(null)) tests = [conditionIn(text)];
  if (!tests[0]) {
    const columns = data.columns.map(({ values, codes }) => [values.map(holds), codes]);
    tests = [node => side.looseNames[node].includes(wanted) || columns.some(([verdicts, codes]) => verdicts[codes[node]])];
  }
  const nodes = preorder(side).filter(node => tests.every(test => test(node))), leaves = nodes.filter(node => isLeaf(side, node));
  return leaves.length ? leaves : nodes;
}

// Marks all that the box finds. Returns whether one has just that name.
function find() {
  const text = element("search").value, wanted = loosely(text);
  found = matches(text);
  const exact = found.findIndex(node => sides[0].looseNames[node] === wanted);
  nextFound = Math.max(0, exact);
  markFound();
  return exact >= 0;
}

// Typing marks all that is found, and Enter goes through it.
function search(isNew) {
  const side = sides[0], isExact = isNew && find();
  const total = found.length && isLeaf(side, found[0]) ? counted(found.length, "leaf", "leaves") : counted(found.length, "inner node");
  if (!found.length || (isNew && found.length > 1 && !isExact)) {
    say(found.length ? `${total} found. Enter goes to the next.` : element("search").value.trim() ? "No name or value matches." : "");
    return show();
  }
  const place = nextFound++ % found.length, node = found[place];
  view.cursor = { side, node };
  showFound(node);
  say(`${nameOf(side, node)}: ${number(place + 1)} of ${total}.`);
}

function clearSearch() {
  element("search").value = "";
  search(true);
}

element("search").oninput = () => search(true);
