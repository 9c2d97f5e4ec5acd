// The scatter plot: its axis pickers, its canvas and what shows under the pointer.

const MARGIN = { left: 86, right: 16, top: 12, bottom: 46 };

// The explorer's colours: an even scale over all feasible designs, which no filter changes.
function colourScale(column, { ramp, objectives }) {
  const values = distinct(column.values);
  const { low, high, log } = column.colours ?? { low: values[0], high: values.at(-1) };
  const goal = objectives.find(({ name }) => name === column.name), warp = log ? Math.log : (value) => value;
  const [first, last] = goal?.maximize ? [high, low] : [low, high];
  const at = (value) => {
    const badness = (warp(value) - warp(first)) / (warp(last) - warp(first)) || 0;
    return value === null ? "#fff" : `rgb(${ramp[Math.round(Math.min(Math.max(badness, 0), 1) * (ramp.length - 1))]})`;
  };
  return { column, first, last, log, goal, at };
}

class Scatter {
  constructor(root, data, listed, onChoose) {
    Object.assign(this, { data, listed });
    [this.canvas, this.tip, this.key] = ["canvas", ".tip", ".key"].map((name) => root.querySelector(name));
    this.numeric = data.columns.filter((column) => !column.texts);
    const preferred = [...data.objectives.map(({ name }) => name), "design"];
    this.axes = ["x", "y"].map((title, i) => this.axisPicker(root, title, preferred[i]));
    this.colour = this.picker("colour", preferred[data.objectives.length > 2 ? 2 : 0]);
    root.querySelector(".axes").append(element("label", {}, "colour ", this.colour));
    this.behind = element("input", { type: "checkbox", checked: true, onchange: () => this.draw() });
    root.querySelector(".axes").append(element("label", {}, this.behind, "designs behind"));
    this.canvas.onpointermove = (event) => this.hover(event);
    this.canvas.onpointerleave = () => (this.tip.hidden = true);
    this.canvas.onclick = (event) => onChoose(this.hover(event)?.row);
    this.rows = [];
    this.labels = {};
    this.best = new Set();
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  picker(title, name) {
    const select = element("select", { name: title, onchange: () => this.draw() }, ...this.numeric.map((column) => new Option(column.name)));
    select.selectedIndex = this.numeric.findIndex((column) => column.name === name);
    return select;
  }

  axisPicker(root, title, name) {
    const select = this.picker(title, name);
    const log = element("input", { type: "checkbox", onchange: () => this.draw() });
    const column = () => this.numeric[select.selectedIndex];
    const suggest = () => {
      const values = distinct(column().values);
      log.disabled = !(values[0] > 0);
      log.checked = values[0] > 0 && values.at(-1) > 20 * values[0] && !["design", "generation"].includes(column().name);
    };
    select.onchange = () => (suggest(), this.draw());
    suggest();
    root.querySelector(".axes").append(element("span", {}, element("label", {}, `${title} `, select), element("label", {}, log, "log")));
    return { column, log };
  }

  show(rows, best, chosen, labels) {
    Object.assign(this, { rows, best: new Set(best), chosen, labels });
    this.draw();
  }

  draw() {
    const { canvas, data } = this, width = canvas.clientWidth, height = canvas.clientHeight;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    // If no design passes, all are drawn in grey, to show where they lie.
    const rows = this.rows.length ? this.rows.filter((row) => this.behind.checked || this.best.has(row)) : [...data.front.keys()];
    const [x, y] = this.axes.map(({ column, log }) => {
      const own = column(), values = rows.map((row) => own.values[row]);
      values.push(...data.baselines.map((baseline) => baseline.values[own.name] ?? null));
      return { column: own, ...scaleOf(values, log.checked) };
    });
    const colour = colourScale(this.numeric[this.colour.selectedIndex], data);
    const across = (value) => MARGIN.left + x.place(value) * (width - MARGIN.left - MARGIN.right);
    const up = (value) => height - MARGIN.bottom - y.place(value) * (height - MARGIN.top - MARGIN.bottom);
    this.drawAxes(pen, width, height, x, y, across, up);

    const spot = (row) => ({ row, x: across(x.column.values[row]), y: up(y.column.values[row]) });
    this.spots = rows.map(spot).filter((at) => Number.isFinite(at.x + at.y));
    const dot = (at, radius) => (pen.beginPath(), pen.arc(at.x, at.y, radius, 0, 2 * Math.PI));
    pen.fillStyle = "#9aa4b155";
    for (const at of this.spots) if (!this.best.has(at.row)) dot(at, 2), pen.fill();
    [pen.strokeStyle, pen.lineWidth] = ["#5b4a1c", 0.5];
    for (const at of this.spots) {
      if (!this.best.has(at.row)) continue;
      pen.fillStyle = colour.at(colour.column.values[at.row]);
      dot(at, 4), pen.fill(), pen.stroke();
    }
    for (const at of this.spots) {
      if (at.row !== this.chosen && !(data.columns[0].values[at.row] in this.labels)) continue;
      [pen.strokeStyle, pen.lineWidth] = at.row === this.chosen ? ["#0063a0", 3] : ["#1c2430", 1.2];
      dot(at, 7), pen.stroke();
    }
    const marks = ["◆", "◇", "▲"];
    Object.assign(pen, { fillStyle: "#0063a0", font: "18px sans-serif", textAlign: "center", textBaseline: "middle" });
    data.baselines.forEach((baseline, i) => {
      const at = { baseline, x: across(baseline.values[x.column.name]), y: up(baseline.values[y.column.name]) };
      if (Number.isFinite(at.x + at.y)) this.spots.push(at), pen.fillText(marks[i % 3], at.x, at.y);
    });
    this.drawKey(colour, marks);
  }

  drawAxes(pen, width, height, x, y, across, up) {
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", textAlign: "center" });
    const line = (...box) => ((pen.fillStyle = "#e4e8ed"), pen.fillRect(...box), (pen.fillStyle = "#1c2430"));
    for (const tick of x.ticks) {
      line(across(tick), MARGIN.top, 1, height - MARGIN.top - MARGIN.bottom);
      pen.fillText(quantity(tick, x.column.unit, 9), across(tick), height - MARGIN.bottom + 12);
    }
    pen.fillText(x.column.name.slice(0, 80), (width + MARGIN.left) / 2, height - 10);
    pen.textAlign = "right";
    for (const tick of y.ticks) {
      line(MARGIN.left, up(tick), width - MARGIN.left - MARGIN.right, 1);
      pen.fillText(quantity(tick, y.column.unit, 9), MARGIN.left - 6, up(tick), MARGIN.left - 26);
    }
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.textAlign = "center";
    pen.fillText(y.column.name.slice(0, 60), -(height - MARGIN.bottom) / 2, 9);
    pen.restore();
  }

  drawKey({ column, first, last, log, goal }, marks) {
    const ramp = element("span", { className: "ramp" });
    ramp.style.background = `linear-gradient(90deg, ${this.data.ramp.map((parts) => `rgb(${parts})`)})`;
    const ends = [`: ${goal ? "best " : ""}${quantity(first, column.unit)}`, ramp, quantity(last, column.unit), log ? " (logarithmic)" : ""];
    const front = element("span", {}, "● front, by ", isolated(column.name), ...ends);
    const others = ["○ named in the report", `grey: ${this.rows.length ? "behind the front" : "outside the limits"}`, ...this.data.baselines.map(({ name }, i) => `${marks[i % 3]} ${name}`)];
    this.key.replaceChildren(front, ...others.map((text) => element("span", {}, text)));
  }

  // A design on the front wins over a slightly nearer one behind it.
  hover({ offsetX, offsetY }) {
    let nearest, least = 14;
    for (const at of this.spots) {
      const distance = Math.hypot(at.x - offsetX, at.y - offsetY) + (at.baseline || this.best.has(at.row) ? 0 : 6);
      if (distance < least) [nearest, least] = [at, distance];
    }
    this.tip.hidden = !nearest;
    if (!nearest) return undefined;
    const { baseline, row } = nearest, [first, ...columns] = this.listed;
    const pick = this.labels[first.values[row]];
    const title = baseline ? baseline.name : `design ${first.values[row]}${pick ? `: ${pick}` : ""}`;
    const lines = columns.map((column) => {
      const value = baseline ? baseline.values[column.name] : valueOf(column, row);
      return element("tr", {}, ...[column.name, cellText(column, value)].map((text) => element("td", {}, isolated(text))));
    });
    this.tip.replaceChildren(element("b", {}, title), element("table", {}, ...lines));
    const left = offsetX > this.canvas.clientWidth / 2 ? offsetX - this.tip.offsetWidth - 16 : offsetX + 16;
    const top = Math.min(offsetY, this.canvas.clientHeight - this.tip.offsetHeight);
    Object.assign(this.tip.style, { left: `${Math.max(left, 0)}px`, top: `${this.canvas.offsetTop + Math.max(top, 0)}px` });
    return nearest;
  }
}
