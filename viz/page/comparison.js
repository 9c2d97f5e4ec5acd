// One design against another, or against a baseline: what differs, and each metric's ratio.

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
    const picks = Object.entries(data.picks).map(([design, label]) => new Option(label, design));
    root.querySelector("datalist").append(...data.baselines.map(({ name }) => new Option(name)), ...picks);
    // It opens on the recommended design against the last baseline, or on another pick against that design.
    const best = String(data.recommended ?? picks[0].value), baseline = data.baselines.at(-1)?.name;
    const first = baseline ? best : picks.find(({ value }) => value !== best)?.value ?? best;
    this.other.value = baseline ?? best;
    this.own.oninput = this.other.oninput = () => this.show(this.own.value);
    this.show(first);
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
      const place = data.front[row] ? "on the front" : "behind the front", pick = data.picks[number];
      return { name: `design ${number}`, standing: pick ? `${place} (${pick})` : place, values };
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
    this.root.querySelector(".verdict").replaceChildren(...lines);
    const goals = this.objectives.map(({ column }) => column), rest = this.data.columns.slice(1).filter((column) => !goals.includes(column));
    const isMetric = (column) => column.factors && !column.parameter;
    const metrics = this.table("metric", [...goals, ...rest.filter(isMetric)], sides);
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
      const texts = [a, b].slice(0, sides.length).map((value) => quantity(value, column.unit, digitsToTell(a, b, 4)));
      const better = withRatio ? this.isBetter(column, ...sides) : undefined, word = { true: "better", false: "worse" }[better] ?? "";
      if (withRatio) texts.push(a > 0 && b > 0 ? quantity(a / b, "", digitsToTell(a / b, 1, 3)) : "", word);
      const cells = texts.map((text) => element("td", { className: side }, isolated(text)));
      return element("tr", { className: a === b ? "same" : word }, element("td", {}, isolated(column.name)), ...cells);
    });
    const head = element("tr", {}, element("th", {}, title), ...heads.map((text) => element("th", { className: side }, text)));
    return element("div", { className: "scroll" }, element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows)));
  }
}
