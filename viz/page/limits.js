// Typed limits, in the syntax of `--limit`. Each numeric column brings the units that fit it.

const SIGNS = "<=|>=|≤|≥|!=|≠|==?|<|>";
const SPELLINGS = { "≤": "<=", "≥": ">=", "≠": "!=", "=": "==" };
const TESTS = {
  "<=": (value, [bound]) => value <= bound,
  ">=": (value, [bound]) => value >= bound,
  "<": (value, [bound]) => value < bound,
  ">": (value, [bound]) => value > bound,
  "==": (value, bounds) => bounds.includes(value),
  "!=": (value, bounds) => !bounds.includes(value),
};

class LimitFault extends Error {}

function readNumber(text, column) {
  const plain = /^[+-]?[1-9]\d{0,2},\d{3}(?!\d)/.test(text) ? "" : text.replace(",", ".");
  const [, number, unit] = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)$/.exec(plain) ?? [];
  if (number === undefined || !Object.hasOwn(column.factors, unit)) {
    throw new LimitFault(`“${text}” does not fit ${column.name}. Give a number${column.unit ? `, in ${column.unit} or a unit like it` : ""}.`);
  }
  return unit ? Number((number * column.factors[unit]).toPrecision(15)) : Number(number);
}

function readChoice(text, column) {
  const choices = column.choices ?? column.texts, plain = (each) => String(each).replace(/["'\s]/g, "").toLowerCase();
  const found = choices.find((each) => String(each) === text) ?? choices.find((each) => plain(each) === plain(text));
  if (found === undefined) throw new LimitFault(`“${text}” is not a value of ${column.name}, such as ${choices.slice(0, 6).join(", ")}.`);
  return found;
}

function limitOn(column, typedSign, text) {
  const sign = SPELLINGS[typedSign] ?? typedSign, lists = sign === "==" || sign === "!=";
  if (column.texts && !lists) throw new LimitFault(`The values of ${column.name} have no order, so use == or !=.`);
  const texts = lists && !column.texts?.includes(text) ? text.split("|") : [text];
  const bounds = texts.map((each) => (column.texts ? readChoice : readNumber)(each.trim(), column));
  const known = (row) => valueOf(column, row) !== null && valueOf(column, row) !== "";
  const holds = (row) => known(row) && TESTS[sign](valueOf(column, row), bounds);
  // A miss counts as a share of its bound, and a wrong value as 1.
  const miss = (row) => {
    if (holds(row)) return 0;
    if (column.texts || sign === "!=") return 1;
    return known(row) ? Math.min(...bounds.map((bound) => Math.abs(column.values[row] - bound) / (Math.abs(bound) || 1))) : Infinity;
  };
  return { column, sign, bounds, holds, miss };
}

// Each item of a tiling, such as `tile[0]`, as a column of its own.
function itemColumns({ name, items = 0, texts, values }) {
  return Array.from({ length: items }, (_, at) => {
    const numbers = texts.map((text) => (text ? JSON.parse(text)[at] : null));
    return { name: `${name}[${at}]`, unit: "", factors: { "": 1 }, values: values.map((value) => numbers[value]) };
  });
}

// Gives the `limits`, or a `fault` in words.
function readLimits(text, columns) {
  const usable = [...columns, ...columns.flatMap(itemColumns)].filter((column) => column.parameter || column.factors);
  const names = usable.map(({ name }) => name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).sort((a, b) => b.length - a.length).join("|");
  // A comma may also lie in a name or a number, so a limit ends only where another starts.
  const between = new RegExp(`(?:\\s*[,;]\\s*|\\s+and\\s+|\\s+)(?=(?:${names})\\s*(?:${SIGNS}))|\\s*(?:[,;]|\\sand\\s)\\s*(?=[A-Za-z_][\\w.]*\\s*(?:${SIGNS}))|[\\s,;]+$`);
  const first = new RegExp(`^(${names})\\s*(${SIGNS})\\s*`), limits = [];
  try {
    for (let rest = text.trim(); rest; ) {
      const [start, name, sign] = first.exec(rest) ?? [];
      if (!start) throw new LimitFault(`Cannot read “${rest}”. Write NAME<=NUMBER or NAME==VALUE, with one of ${usable.slice(0, 30).map((c) => c.name).join(", ")}.`);
      rest = rest.slice(start.length);
      const end = between.exec(rest) ?? { index: rest.length, 0: "" };
      limits.push(limitOn(usable.find((column) => column.name === name), sign, rest.slice(0, end.index)));
      rest = rest.slice(end.index + end[0].length);
    }
  } catch (error) {
    if (error instanceof LimitFault) return { fault: error.message };
    throw error;
  }
  return { limits };
}

function exampleLimits(objectives, parameters) {
  const { column, maximize } = objectives[0], values = distinct(column.values);
  const bound = quantity(Number(values[values.length >> 1].toPrecision(2)), column.unit).replace(/[, ]/g, "");
  const choice = parameters.find((each) => each.texts) ?? parameters[0];
  const value = choice?.texts ? choice.texts.find(Boolean) : choice && distinct(choice.values)[0];
  return `${column.name}${maximize ? ">=" : "<="}${bound}${choice ? `, ${choice.name}${choice.texts ? "==" : ">"}${value}` : ""}`;
}
