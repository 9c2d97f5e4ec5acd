// Each run's limits and list of designs, linked to its scatter plot, its comparison and its tree.

const MOST_LISTED = 200, MOST_OPTIONS = 40;

// The slider steps through the values that there are, so it suits any spread of them.
function boundFilter(column, atLeast, onChange) {
  const values = distinct(column.values), rest = atLeast ? 0 : values.length - 1;
  const input = element("input", { type: "range", name: column.name, min: 0, max: values.length - 1 });
  const shown = element("b"), signs = atLeast ? [">=", ">", "=="] : ["<=", "<", "=="];
  const [tightest, loosest] = atLeast ? [Math.max, Math.min] : [Math.min, Math.max];
  let step = rest;
  input.oninput = () => ((step = input.valueAsNumber), onChange());
  return {
    control: element("label", {}, isolated(column.name), atLeast ? " ≥ " : " ≤ ", shown, input),
    reset: () => (step = rest),
    // A typed limit that is tighter takes the slider with it.
    follow(limits) {
      const typed = limits.filter((limit) => limit.column === column && signs.includes(limit.sign));
      const bound = tightest(values[step], ...typed.map(({ bounds }) => loosest(...bounds)));
      input.value = atLeast ? values.filter((value) => value < bound).length : values.filter((value) => value <= bound).length - 1;
      shown.textContent = quantity(bound, column.unit);
    },
    test() {
      const limit = values[step], { values: own } = column;
      if (step === rest) return () => true;
      return (row) => own[row] !== null && (atLeast ? own[row] >= limit : own[row] <= limit);
    },
  };
}

function choiceFilter(column, onChange) {
  const values = distinct(column.values);
  const options = values.map((value) => new Option(column.texts ? column.texts[value] || "(empty)" : quantity(value, column.unit, 9)));
  const select = element("select", { name: column.name, onchange: onChange }, new Option("any"), ...options);
  return {
    control: element("label", {}, isolated(column.name), select),
    reset: () => (select.selectedIndex = 0),
    test() {
      const wanted = values[select.selectedIndex - 1];
      return (row) => wanted === undefined || column.values[row] === wanted;
    },
  };
}

class RunPage {
  constructor(root, data) {
    Object.assign(this, { root, data });
    const update = () => this.update();
    this.objectives = data.objectives.map(({ name, maximize }) => ({ column: data.columns.find((c) => c.name === name), maximize }));
    const goals = this.objectives.map(({ column }) => column);
    const parameters = data.columns.filter((column) => column.parameter);
    const others = data.columns.slice(1).filter((column) => !column.parameter && !goals.includes(column));
    this.listed = [data.columns[0], ...goals, ...parameters, ...others];
    this.order = { column: goals[0], sign: this.objectives[0].maximize ? -1 : 1 };

    const varied = (column) => distinct(column.values).length > 1;
    const both = (column) => [true, false].map((atLeast) => boundFilter(column, atLeast, update));
    const main = [
      ...this.objectives.filter(({ column }) => varied(column)).map(({ column, maximize }) => boundFilter(column, maximize, update)),
      ...parameters.filter(varied).flatMap((c) => (c.texts || distinct(c.values).length <= MOST_OPTIONS ? choiceFilter(c, update) : both(c))),
    ];
    const more = others.filter((column) => !column.texts && varied(column)).flatMap(both);
    this.filters = [...main, ...more];
    const controls = (filters) => filters.map((filter) => filter.control);
    this.part(".filters").append(...controls(main));
    if (more.length) this.part(".filters").append(element("details", {}, element("summary", {}, "Other metrics"), ...controls(more)));

    this.scatter = new Scatter(this.part(".chart"), data, this.listed, (row) => this.choose(row));
    this.tree = new Tree(this.part(".tree"), data, () => {
      update();
      if (this.tree.path.length) this.part(".explore").scrollIntoView({ block: "nearest" });
    });
    this.part(".note").textContent = data.note;
    this.comparison = new Comparison(this.part(".compare"), data, this.objectives);
    this.typed = this.part(".limits");
    this.typed.placeholder = `such as ${exampleLimits(this.objectives, parameters.filter(varied))}, then Enter`;
    this.typed.onchange = update;
    this.part(".reset").onclick = () => this.reset();
    this.part(".go").onkeydown = ({ key, target }) => {
      if (key === "Enter") this.goTo(target.value);
    };
    root.addEventListener("click", (event) => {
      const { design } = event.target.dataset;
      if (design !== undefined) event.preventDefault(), this.goTo(design);
    });
    this.written = { choice: [...this.part(".choice").childNodes] };
    this.reset(data.limits);
  }

  goTo(text) {
    const row = this.data.columns[0].values.indexOf(designNumber(text));
    this.choose(row < 0 ? undefined : row);
    this.comparison.show(text);
    this.part(".compare").scrollIntoView();
  }

  part(selector) {
    return this.root.querySelector(selector);
  }

  reset(limits = "") {
    this.typed.value = limits;
    this.filters.forEach((filter) => filter.reset());
    this.chosen = undefined;
    this.tree.choose([]);
  }

  choose(row) {
    this.chosen = row;
    if (row !== undefined) this.comparison.show(this.data.columns[0].values[row]);
    this.show();
  }

  point(row) {
    return this.objectives.map(({ column, maximize }) => (column.values[row] ?? Infinity) * (maximize ? -1 : 1));
  }

  // A filter can remove all that dominated a design, which then joins the front.
  frontOf(rows) {
    const { front } = this.data;
    if (rows.length === front.length) return rows.filter((row) => front[row]);
    const point = (row) => this.point(row);
    const best = rows.filter((row) => front[row]), points = best.map(point);
    const behind = rows.filter((row) => !front[row]).map((row) => [point(row), row]);
    for (const [own, row] of behind.sort(([a], [b]) => compareLists(a, b))) {
      if (points.some((other) => dominates(other, own))) continue;
      best.push(row), points.push(own);
    }
    return best;
  }

  update() {
    const { limits = [], fault } = readLimits(this.typed.value, this.data.columns);
    const tests = this.filters.map((filter) => filter.test());
    const filtered = [...this.data.front.keys()].filter((row) => this.tree.admits(row) && tests.every((test) => test(row)));
    this.rows = filtered.filter((row) => limits.every((limit) => limit.holds(row)));
    this.best = this.frontOf(this.rows);
    this.filters.forEach((filter) => filter.follow?.(limits));
    const picks = this.recommend(fault ? [] : this.best);
    const { path } = this.tree, branch = path.flatMap((_, level) => [level ? ", " : " Branch: ", ...this.tree.words(path, level)]);
    let words = [`${quantity(this.rows.length)} ${this.rows.length === 1 ? "design passes" : "designs pass"}, ${quantity(this.best.length)} on their front.`, ...this.bestWords()];
    if (picks && this.objectives.length > 1) words.push(" Knee: design ", designLink(this.data.columns[0].values[picks.knee]), ".");
    if (fault) words = [element("span", { className: "fault" }, `${fault} No typed limit is applied.`)];
    else if (!this.rows.length) words = ["No design passes.", ...this.closestWords(filtered, limits)];
    this.part(".count").replaceChildren(...words, ...branch);
    this.show();
  }

  baselinePoint() {
    const values = this.data.baselines.at(-1)?.values;
    if (!values || values.status === "failed") return undefined;
    return this.objectives.map(({ column, maximize }) => (values[column.name] ?? NaN) * (maximize ? -1 : 1));
  }

  // Names the designs to look at among those that pass, wherever the page names any.
  recommend(front) {
    const designs = this.data.columns[0].values, narrowed = this.rows.length < designs.length;
    const picks = front.length ? picksOf(front, (row) => this.point(row), this.baselinePoint()) : undefined;
    this.labels = { ...this.data.picks };
    const name = (row, label) => (this.labels[designs[row]] = [label, this.labels[designs[row]]].filter(Boolean).join(", "));
    if (picks && narrowed && this.objectives.length > 1) name(picks.knee, "knee within your limits");
    if (picks) name(picks.recommended, "recommended");
    const advice = () => (picks ? this.adviceWords(picks, narrowed) : []);
    this.part(".advice").replaceChildren(element("b", {}, ...advice()));
    // The conclusion was written for the designs that pass when the page opens.
    this.written.rows ??= String(this.rows);
    const changed = picks ? advice() : ["No design can be recommended within your limits."];
    this.part(".choice").replaceChildren(...(this.written.rows === String(this.rows) ? this.written.choice : changed));
    this.comparison.follow(this.labels, new Set(this.rows), designs[picks?.recommended]);
    return picks;
  }

  adviceWords({ recommended, beatsBaseline }, narrowed) {
    const { columns, baselines, unsettled, whole } = this.data, [{ column, maximize }] = this.objectives;
    const start = [narrowed ? "Within your limits, start with design " : "Start with design ", designLink(columns[0].values[recommended])];
    const why = beatsBaseline
      ? [`. It matches or beats the ${baselines.at(-1).name} on every objective, with the ${maximize ? "most" : "least"} `, isolated(column.name), " of all that do."]
      : [this.objectives.length > 1 ? ", the knee of the front." : ", the best found."];
    const restless = unsettled && columns.find(({ name }) => name === "settled")?.values[recommended] === 0;
    return [...start, ...why, restless ? ` ${unsettled}` : "", whole ? "" : " Only the designs that this page holds were weighed."];
  }

  // Ties go to the objectives, in order.
  least(rows, score) {
    const key = (row) => [score(row), ...this.point(row)];
    return rows.reduce((best, row) => (compareLists(key(row), key(best)) < 0 ? row : best));
  }

  bestWords() {
    if (!this.best.length) return [];
    return this.objectives.slice(0, 4).flatMap(({ column, maximize }, i) => {
      const row = this.least(this.best, (each) => this.point(each)[i]);
      const value = quantity(column.values[row], column.unit);
      return [maximize ? " Most " : " Least ", isolated(column.name), ": design ", designLink(this.data.columns[0].values[row]), ` (${value}).`];
    });
  }

  closestWords(rows, limits) {
    if (!rows.length) return [];
    const row = this.least(rows, (each) => limits.reduce((sum, limit) => sum + limit.miss(each), 0));
    const missed = limits.filter((limit) => !limit.holds(row)).map(({ column }) => `${column.name} ${quantity(valueOf(column, row), column.unit, 6)}`);
    return [" Design ", designLink(this.data.columns[0].values[row]), " comes closest, with ", isolated(missed.join(" and ")), "."];
  }

  show() {
    this.scatter.show(this.rows, this.best, this.chosen, this.labels);
    const { column: by, sign } = this.order, side = (column) => (column.texts ? "" : "number");
    const heads = this.listed.map((column) => {
      const onclick = () => ((this.order = { column, sign: column === by ? -sign : 1 }), this.show());
      return element("th", { className: side(column), onclick }, isolated(column.name), column === by ? (sign > 0 ? " ▲" : " ▼") : "");
    });
    const rows = [...this.best].sort((a, b) => sign * ascending(valueOf(by, a), valueOf(by, b))).slice(0, MOST_LISTED);
    const words = `${rows.length < this.best.length ? `The first ${rows.length} of the` : "The"} front of the designs that pass.`;
    if (this.chosen !== undefined && !rows.includes(this.chosen)) rows.unshift(this.chosen);
    const lines = rows.map((row) => {
      const cells = this.listed.map((column) => {
        const value = valueOf(column, row);
        return element("td", { className: side(column), title: value ?? "" }, isolated(cellText(column, value)));
      });
      return element("tr", { className: row === this.chosen ? "chosen" : "", onclick: () => this.choose(row) }, ...cells);
    });
    this.part(".listing thead").replaceChildren(element("tr", {}, ...heads));
    this.part(".listing tbody").replaceChildren(...lines);
    this.part(".listed").textContent = `${words} Click a heading to sort, and a row or a dot to mark it in both and compare it below.`;
    const box = this.part(".listing"), marked = box.querySelector(".chosen");
    if (marked && Math.abs(marked.offsetTop - box.scrollTop - box.clientHeight / 2) > box.clientHeight / 2 - 24) {
      box.scrollTop = marked.offsetTop - box.clientHeight / 2;
    }
  }
}

const pages = [...document.querySelectorAll("article > script")].map(
  (script) => new RunPage(script.parentElement, JSON.parse(script.textContent)),
);
