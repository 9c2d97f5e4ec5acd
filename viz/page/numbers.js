// Numbers as people read them, and elements whose text can only be text.

const PREFIXES = { "-5": "f", "-4": "p", "-3": "n", "-2": "µ", "-1": "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T" };

function quantity(value, unit = "", digits = 4) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "string") return value;
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  const thousands = Math.floor(Math.log10(size) / 3);
  if (["s", "J", "W"].includes(unit) && thousands in PREFIXES && (unit !== "s" || thousands < 0)) {
    return `${Number((rounded / 1000 ** thousands).toPrecision(digits))} ${PREFIXES[thousands]}${unit}`;
  }
  let text = String(rounded);
  if (size >= 1e9 || (size && size < 1e-4)) text = rounded.toExponential().replace("e+", "e");
  else if (size >= 1e3) text = (digits > 4 ? rounded : Math.round(value)).toLocaleString("en-US");
  return unit ? `${text} ${unit}` : text;
}

function valueOf(column, row) {
  return column.texts ? column.texts[column.values[row]] : column.values[row];
}

function cellText(column, value) {
  return column.name === "design" ? String(value) : quantity(value, column.unit);
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Right-to-left text must not reorder what stands beside it.
const isolated = (text) => element("bdi", {}, text);

const ascending = (a, b) => (a > b) - (a < b);
const compareLists = (a, b) => a.reduce((found, value, i) => found || ascending(value, b[i]), 0);

function distinct(values) {
  return [...new Set(values)].filter((value) => value !== null).sort(ascending);
}

function designLink(design) {
  const link = element("a", { className: "design", href: "#" }, String(design));
  link.dataset.design = design;
  return link;
}

// Maps the values to 0..1, with a margin, and names round values along the way.
function scaleOf(values, log) {
  const warp = log ? Math.log10 : (value) => value;
  const usable = distinct(values).filter((value) => Number.isFinite(warp(value)));
  const [least, most] = usable.length ? [usable[0], usable.at(-1)] : [1, 1];
  const span = warp(most) - warp(least);
  const pad = span * 0.04 || (span ? 0 : Math.abs(warp(least)) / 10 || 1);
  const low = warp(least) - pad, high = warp(most) + pad;
  const place = (value) => (value === null || value === undefined ? NaN : (warp(value) - low) / (high - low));
  const ticks = [];
  if (log && high - low > 0.8) {
    const leads = high - low > 4 ? [1] : high - low > 2 ? [1, 3] : [1, 2, 5];
    for (let decade = Math.floor(low); decade <= high; decade += Math.ceil((high - low) / 8)) {
      ticks.push(...leads.map((lead) => Number(`${lead}e${decade}`)));
    }
  } else {
    const [from, to] = log ? [10 ** low, 10 ** high] : [low, high];
    const rough = (to - from) / 7, power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((lead) => power * lead >= rough);
    for (let i = 0; i < 9; i++) ticks.push((Math.ceil(from / step) + i) * step);
  }
  return { place, ticks: ticks.filter((tick) => place(tick) >= 0 && place(tick) <= 1) };
}
