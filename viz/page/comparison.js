// One design against another, or against a baseline: what differs, and each metric's ratio.

const STDERR = "_stderr";
const designNumber = (text) => Number(/^\s*(?:design|#)?\s*(\d[\d,]*)\s*$/i.exec(text)?.[1].replaceAll(",", ""));

function digitsToTell(a, b, least) {
  let digits = least;
  while (digits < 15 && a !== b && quantity(a, "", digits) === quantity(b, "", digits)) digits++;
  return digits;
}

class Comparison {
  constructor(root, data, objectives) {
    Object.assign(this, { root, data, objectives });
    [this.own, this.other] = root.querySelectorAll("input");
    this.own.oninput = this.other.oninput = () => this.show(this.own.value);
    this.suggested = ["", ""];
  }

  // Until the reader chooses, it shows the recommended design against the last baseline, or another pick against that design.
  follow(labels, passing, recommended) {
    Object.assign(this, { labels, passing });
    const { baselines } = this.data, picks = Object.entries(labels).map(([design, label]) => new Option(label, design));
    this.root.querySelector("datalist").replaceChildren(...baselines.map(({ name }) => new Option(name)), ...picks);
    if (this.own.value === this.suggested[0] && this.other.value === this.suggested[1]) {
      const best = String(recommended ?? picks[0].value), another = picks.find(({ value }) => value !== best)?.value ?? best;
      [this.own.value, this.other.value] = this.suggested = baselines.length ? [best, baselines.at(-1).name] : [another, best];
    }
    this.show(this.own.value);
  }

  // Gives a design's `name`, `standing` and `values`, or else a `fault`.
  find(text) {
    const { data } = this, number = designNumber(text);
    const baseline = data.baselines.find(({ name }) => name === text.trim().toLowerCase());
    if (baseline) return { name: `the ${baseline.name}`, values: baseline.values };
    for (const columns of [data.columns, data.excluded]) {
      const row = columns[0]?.values.indexOf(number) ?? -1;
      if (row < 0) continue;
      const values = Object.fromEntries(columns.map((column) => [column.name, valueOf(column, row)]));
      const place = data.front[row] ? "on the front" : "behind the front", pick = this.labels[number];
      const standing = `${place}${pick ? ` (${pick})` : ""}${this.passing.has(row) ? "" : ", and outside your limits"}`;
      return { name: `design ${number}`, standing, values };
    }
    if (number < data.designs) return { fault: `This page had no room for design ${number}. Run: pimdse show ${data.file} ${number}` };
    return { fault: `There is no design “${text}”. The numbers run from 0 to ${data.designs - 1}.` };
  }

  show(text) {
    this.own.value = text;
    const found = [...new Set([this.own.value, this.other.value])].filter((each) => each.trim()).map((each) => this.find(each));
    const sides = found.filter((side) => side.values);
    const lines = found.map((side) => element("p", { className: side.fault ? "fault" : "" }, isolated(side.fault ?? this.standing(side))));
    if (sides.length === 2) lines.push(element("p", {}, element("b", {}, this.verdict(...sides))));
    if (sides.some(({ values }) => Object.entries(values).some(([name, error]) => name.endsWith(STDERR) && error > 0))) {
      lines.push(element("p", { className: "remark" }, "± gives the standard error of a mean over repeats."));
    }
    this.root.querySelector(".verdict").replaceChildren(...lines);
    const goals = this.objectives.map(({ column }) => column), rest = this.data.columns.slice(1).filter((column) => !goals.includes(column));
    const isMetric = (column) => column.factors && !column.parameter;
    const errors = new Set(this.data.columns.map(({ name }) => name + STDERR));
    const metrics = this.table("metric", [...goals, ...rest.filter((column) => isMetric(column) && !errors.has(column.name))], sides);
    const parameters = this.table("parameter", rest.filter((column) => !isMetric(column) && column.name !== "generation"), sides);
    this.root.querySelector(".pair").replaceChildren(...(sides.length ? [metrics, parameters] : []));
  }

  standing({ name, standing, values }) {
    const subject = name[0].toUpperCase() + name.slice(1);
    if (values.status) return `${subject} ${values.status === "failed" ? "failed" : "is infeasible"}: ${values.reason}`;
    return standing ? `${subject} is ${standing}.` : "";
  }

  // True or false for an objective on which the two differ.
  isBetter(column, own, other) {
    const goal = this.objectives.find((each) => each.column === column), [a, b] = [own, other].map(({ values }) => values[column.name] ?? NaN);
    return goal && (a < b || a > b) ? a > b === goal.maximize : undefined;
  }

  verdict(own, other) {
    const parts = [[true, "better"], [false, "worse"]].flatMap(([better, word]) => {
      const names = this.objectives.filter(({ column }) => this.isBetter(column, own, other) === better).map(({ column }) => column.name);
      return names.length ? `${word} in ${names.join(", ")}` : [];
    });
    if (parts.length) return `Against ${other.name}, ${own.name} is ${parts.join("; but ")}.`;
    return own.values.status || other.values.status ? "" : "They are equal on every objective.";
  }

  table(title, columns, sides) {
    const withRatio = title === "metric" && sides.length === 2, side = title === "metric" ? "number" : "";
    const heads = [...sides.map(({ name }) => name), ...(withRatio ? ["ratio", ""] : [])];
    const rows = columns.map((column) => {
      const [a, b] = sides.map(({ values }) => (values[column.name] === "" ? null : values[column.name] ?? null));
      const texts = sides.map(({ values }, i) => {
        const text = quantity([a, b][i], column.unit, digitsToTell(a, b, 4)), error = values[column.name + STDERR];
        return error > 0 ? `${text} ± ${quantity(error, column.unit, 2)}` : text;
      });
      const better = withRatio ? this.isBetter(column, ...sides) : undefined, word = { true: "better", false: "worse" }[better] ?? "";
      if (withRatio) texts.push(a > 0 && b > 0 ? quantity(a / b, "", digitsToTell(a / b, 1, 3)) : "", word);
      const cells = texts.map((text) => element("td", { className: side }, isolated(text)));
      return element("tr", { className: a === b ? "same" : word }, element("td", {}, isolated(column.name)), ...cells);
    });
    const head = element("tr", {}, element("th", {}, title), ...heads.map((text) => element("th", { className: side }, text)));
    return element("div", { className: "scroll" }, element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows)));
  }
}
