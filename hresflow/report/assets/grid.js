// A table to sort, to filter by limits, and to export. Only one page of rows is ever in the document.

const PAGE_ROWS = 12;

class Grid {
  constructor(element, { onPick, onFilter }) {
    Object.assign(this, dataOf(element), { onPick, onFilter, page: 0, order: null, descending: false });
    this.picked = this.chosen ?? this.detailed[0];
    this.all = this.columns[0].values.map((_, row) => row);
    this.rows = this.all;
    for (const column of this.columns) column.typed = {};
    this.head = make("thead");
    this.body = make("tbody");
    this.count = make("span", { className: "count" });
    this.back = make("button", { onclick: () => this.turn(-1) }, "Previous");
    this.next = make("button", { onclick: () => this.turn(1) }, "Next");
    this.adder = make("select", { ariaLabel: "Add a column", onchange: () => this.addColumn() });
    const save = make("button", { onclick: () => this.save() }, "Download CSV");
    element.append(
      make("div", { className: "scroll" }, make("table", {}, this.head, this.body)),
      make("div", { className: "tools" }, this.count, this.back, this.next, this.adder, save),
    );
    this.showHead();
    this.showRows();
  }

  get shown() {
    return this.columns.filter((column) => column.shown);
  }

  showHead() {
    const cell = (name, column, ...children) => make(name, { className: column.text ? "" : "number" }, ...children);
    const titles = this.shown.map((column) => {
      const title = cell("th", column, make("button", { onclick: () => this.sortBy(column) }, titleOf(column)));
      if (column === this.order) title.ariaSort = this.descending ? "descending" : "ascending";
      return title;
    });
    const limits = this.shown.map((column) => {
      const kinds = column.text ? ["contains"] : ["at least", "at most"];
      return cell("td", column, ...kinds.map((kind) => this.limitBox(column, kind)));
    });
    this.head.replaceChildren(make("tr", {}, ...titles), make("tr", { className: "limits" }, ...limits));
    const others = this.columns.flatMap((column, at) => (column.shown ? [] : [new Option(titleOf(column), at)]));
    others.sort((a, b) => a.text.localeCompare(b.text));
    this.adder.replaceChildren(new Option("Add a column…"), ...others);
    this.adder.hidden = !others.length;
  }

  limitBox(column, kind) {
    const box = make("input", { placeholder: kind, size: 1, value: column.typed[kind] ?? "" });
    box.ariaLabel = `${column.title}: ${kind}`;
    box.oninput = () => {
      column.typed[kind] = box.value.trim();
      box.ariaInvalid = !column.text && column.typed[kind] !== "" && Number.isNaN(limitOf(column, kind));
      this.refresh();
      this.onFilter();
    };
    return box;
  }

  addColumn() {
    this.columns[this.adder.value].shown = true;
    this.showHead();
    this.showRows();
    this.onPick(this.picked, false);
  }

  sortBy(column) {
    this.descending = this.order === column && !this.descending;
    this.order = column;
    this.showHead();
    this.refresh();
  }

  refresh() {
    const tests = this.shown.flatMap(testsOf);
    this.rows = this.all.filter((row) => tests.every((test) => test(row)));
    if (this.order) {
      const { values, text } = this.order;
      const compare = text ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
      const sign = this.descending ? -1 : 1;
      this.rows.sort((a, b) => (values[a] === null) - (values[b] === null) || sign * compare(values[a], values[b]));
    }
    this.page = 0;
    this.showRows();
  }

  turn(pages) {
    this.page += pages;
    this.showRows();
  }

  pick(row) {
    this.picked = row;
    if (this.rows.includes(row)) this.page = Math.floor(this.rows.indexOf(row) / PAGE_ROWS);
    this.showRows();
    this.onPick(row, true);
  }

  showRows() {
    const first = this.page * PAGE_ROWS;
    const rows = this.rows.slice(first, first + PAGE_ROWS);
    this.body.replaceChildren(...rows.map((row) => this.rowOf(row)));
    const within = this.rows.length < this.all.length ? ` within the limits, of ${readable(this.all.length)}` : "";
    const span = `${readable(first + 1)}–${readable(first + rows.length)} of ${readable(this.rows.length)}`;
    this.count.textContent = rows.length ? `Rows ${span}${within}` : "No row is within these limits";
    this.back.disabled = first === 0;
    this.next.disabled = first + PAGE_ROWS >= this.rows.length;
  }

  rowOf(row) {
    const cells = this.shown.map((column) =>
      make("td", { className: column.text ? "" : "number" }, cellText(column, column.values[row])),
    );
    const line = make("tr", {}, ...cells);
    if (row === this.chosen) cells[0].prepend("★ ");
    line.classList.toggle("chosen", row === this.chosen);
    line.classList.toggle("picked", row === this.picked);
    if (this.detailed?.includes(row) ?? true) {
      line.classList.add("pickable");
      line.tabIndex = 0;
      line.onclick = () => this.pick(row);
      line.onkeydown = ({ key }) => key === "Enter" && this.pick(row);
    }
    return line;
  }

  save() {
    const rows = this.rows.map((row) => this.columns.map((column) => column.values[row]));
    saveCsv(`${this.kind}.csv`, [this.columns.map(titleOf), ...rows]);
  }
}

// Commas only ever group thousands, so "0,5" is marked as wrong and not read as 5.
function limitOf(column, kind) {
  const text = (column.typed[kind] ?? "").replace(/,(?=\d{3}\b)/g, "");
  return text === "" || /^-?0,/.test(column.typed[kind]) ? NaN : Number(column.unit === "%" ? text.replace(/%$/, "") : text);
}

function testsOf(column) {
  const { values, typed } = column;
  if (column.text) return typed.contains ? [(row) => values[row].toLowerCase().includes(typed.contains.toLowerCase())] : [];
  const [least, most] = [limitOf(column, "at least"), limitOf(column, "at most")];
  if (Number.isNaN(least) && Number.isNaN(most)) return [];
  return [(row) => values[row] !== null && !(values[row] < least) && !(values[row] > most)];
}
