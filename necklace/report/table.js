// A table that sorts and filters. Cells are only ever set as text.

const PAGE = 1000; // rows that are laid out at a time

function cellText(value, isPrecise) {
  if (typeof value !== "number") return value ?? "";
  if (Number.isInteger(value)) return String(value);
  const text = isPrecise || Math.abs(value) >= 1e-3 ? value.toPrecision(isPrecise ? 9 : 4) : value.toExponential(2);
  return (Number(text) === value && !isPrecise ? String(value) : text).replace(/^-/, "−");
}

// A filter is "> 0.5", "<= 3", "= 2" or "0.1 .. 0.2"; or a whole number; or a text to look for.
function filterOf(typed, isPrecise) {
  const text = typed.trim().toLowerCase().replaceAll("−", "-");
  const number = (part) => (part?.trim() ? Number(part) : NaN);
  const [, sign, rest] = text.match(/^(<=|>=|<|>|=)(.*)/) ?? [];
  const [bound, range] = [number(rest), text.split("..").map(number)];
  const numeric = (test) => (value) => typeof value === "number" && test(value);
  if (!Number.isNaN(bound)) {
    return numeric((value) => sign.includes(value < bound ? "<" : value > bound ? ">" : "="));
  }
  if (range.length === 2 && !range.some(Number.isNaN)) {
    return numeric((value) => Math.min(...range) <= value && value <= Math.max(...range));
  }
  return (value) => {
    if (Number.isInteger(value) && Number.isInteger(number(text))) return value === number(text);
    const shown = cellText(value, isPrecise).toLowerCase().replaceAll("−", "-");
    return value === "unconfirmed" ? shown.startsWith(text) : shown.includes(text);
  };
}

function compared(a, b) {
  if (typeof a === "number" && typeof b === "number") return a - b;
  return String(a).localeCompare(String(b), "en", { numeric: true });
}

class Table {
  // `options` may hold `width`, to show fewer columns than are searched; `isShown(cells)`; and
  // `decorate(line, cells)`.
  constructor(parent, data, options = {}) {
    Object.assign(this, { data, sorted: data.rows, limit: PAGE, isShown: () => true, decorate() {} }, options);
    this.columns = data.columns.slice(0, options.width);
    this.isNumber = this.columns.map((_, k) => data.rows.some((cells) => typeof cells[k] === "number"));
    const tools = element(parent, "div", "", "tools");
    this.search = this.input(tools, "Search");
    this.count = element(tools, "span", "", "hint count");
    this.more = element(tools, "button", "Show more");
    this.more.onclick = () => this.render(this.limit + PAGE);
    const table = element(element(parent, "div", "", "scroller"), "table");
    const head = element(table, "thead");
    const [names, filters] = [element(head, "tr"), element(head, "tr")];
    this.headers = this.columns.map((name, k) => {
      const header = element(names, "th", "", this.isNumber[k] ? "right" : "");
      element(header, "button", name.replaceAll("_", " "));
      header.onclick = () => this.sort(k);
      return header;
    });
    this.filters = this.columns.map((name) => this.input(element(filters, "th"), "", `Filter ${name}`));
    this.body = element(table, "tbody");
    tools.hidden = filters.hidden = data.total < 8 && !options.decorate;
    this.render();
  }

  input(parent, placeholder, name = placeholder) {
    const title = "A text to look for, or > 0.5, <= 3, 0.1 .. 0.2";
    const input = Object.assign(element(parent, "input"), { placeholder, title, size: placeholder ? 20 : 1 });
    input.setAttribute("aria-label", name);
    input.oninput = () => this.render();
    return input;
  }

  sort(k) {
    const sign = this.headers[k].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const header of this.headers) header.removeAttribute("aria-sort");
    this.headers[k].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    this.sorted = [...this.sorted].sort((a, b) => (a[k] === null) - (b[k] === null) || sign * compared(a[k], b[k]));
    this.render();
  }

  render(limit = PAGE) {
    const isPrecise = (k) => this.columns[k] === this.data.precise;
    const tests = this.filters.map((input, k) => input.value.trim() && filterOf(input.value, isPrecise(k)));
    const anywhere = this.search.value.trim() && filterOf(this.search.value, true);
    const passes = (cells) => tests.every((test, k) => !test || test(cells[k])) && (!anywhere || cells.some(anywhere));
    this.limit = limit;
    this.rows = this.sorted.filter((cells) => this.isShown(cells) && passes(cells));
    const lines = document.createDocumentFragment();
    for (const cells of this.rows.slice(0, limit)) {
      const line = element(lines, "tr");
      this.columns.forEach((_, k) => element(line, "td", cellText(cells[k], isPrecise(k)), this.isNumber[k] ? "number" : ""));
      this.decorate(line, cells);
    }
    this.body.replaceChildren(lines);
    this.more.hidden = this.rows.length <= limit;
    const { rows: { length: held }, total } = this.data;
    const rest = held < total ? `; the other ${total - held} are in the stored table only` : "";
    this.count.textContent = `${this.rows.length} of ${held} rows${rest}`;
  }
}
