// Puts the page together, and shows a candidate's sheet on a click.

function byId(id) {
  return document.getElementById(id);
}

function element(parent, tag, text = "", className = "") {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function addFacts(list, facts) {
  for (const [name, text] of facts) {
    const fact = element(list, "div");
    element(fact, "dt", name);
    element(fact, "dd", text);
  }
}

class Explorer {
  constructor(data, sheets, colours) {
    Object.assign(this, { data, sheets, colours, row: null, clicks: 0 });
    this.verdict = data.columns.lastIndexOf("verdict");
    byId("explorer").hidden = false;
    byId("rejected").checked = data.rows.every((cells) => cells[this.verdict] === "rejected");
    this.table = new Table(byId("candidates"), data, {
      width: data.columns.length - 1,
      isShown: (cells) => byId("rejected").checked || cells[this.verdict] !== "rejected",
      decorate: (line, [row]) => {
        line.dataset.row = row;
        line.tabIndex = 0;
        line.classList.toggle("bare", !(row in sheets));
        line.classList.toggle("chosen", row === this.row);
        line.onclick = () => this.choose(row);
        line.onkeydown = (event) => this.move(event, line);
      },
    });
    byId("rejected").onchange = () => this.table.render();
  }

  move(event, line) {
    const next = { ArrowDown: line.nextSibling, ArrowUp: line.previousSibling, Enter: line }[event.key];
    if (!next) return;
    event.preventDefault();
    next.focus();
    next.click();
  }

  async choose(row) {
    const click = ++this.clicks;
    const cells = this.data.rows.find(([number]) => number === row);
    const data = row in this.sheets ? await unpack(this.sheets[row]) : null;
    if (click !== this.clicks) return;
    this.row = row;
    for (const line of this.table.body.children) line.classList.toggle("chosen", line.dataset.row === String(row));
    const sheet = byId("sheet");
    sheet.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
    sheet.replaceChildren();
    sheet.hidden = false;
    delete sheet.dataset.row;
    const tools = element(sheet, "div", "", "tools");
    element(tools, "h2", `Row ${row}${cells ? `: ${cells[this.verdict]}` : ""}`);
    element(tools, "button", "Close").onclick = () => (sheet.hidden = true);
    element(sheet, "p", cells?.at(-1));
    const bare = `This row has no sheet here. Ask for more with --sheets, or draw it with nk.load(folder).plot(${row}).`;
    for (const note of data?.notes ?? [bare]) element(sheet, "p", note, "note");
    const { top } = sheet.getBoundingClientRect();
    if (top < 0 || top > 0.6 * innerHeight) sheet.scrollIntoView();
    if (data) await drawPanels(sheet, data.rows, this.colours, () => click === this.clicks);
    if (click !== this.clicks) return;
    if (data) {
      const details = element(sheet, "details");
      element(details, "summary", "All columns of this row");
      addFacts(element(details, "dl"), data.cells);
    }
    await this.spectrum?.showCandidate(row);
    sheet.dataset.row = row;
  }
}

async function main() {
  const [page, sheets] = ["page-data", "sheet-data"].map((id) => JSON.parse(byId(id).textContent));
  addFacts(byId("facts"), page.facts);
  for (const note of page.notes) element(byId("notes"), "p", note, "note");
  const explorer = page.candidates?.total ? new Explorer(page.candidates, sheets, page.colours) : {};
  for (const { heading, table, panels } of page.sections) {
    const section = element(byId("sections"), "section");
    element(element(section, "div", "", "tools"), "h2", heading);
    new Table(section, table);
    if (panels) await drawPanels(section, await unpack(panels), page.colours);
  }
  if (page.spectrum) {
    const data = await unpack(page.spectrum);
    if (data.is_thinned) element(byId("spectrum"), "p", "To bound the file's size, the curve has fewer points than the computed one.", "hint");
    byId("spectrum").hidden = false;
    explorer.spectrum = new SpectrumView(data, (row) => explorer.choose(row));
    await explorer.spectrum.start();
  }
  document.body.dataset.ready = "true";
}

main().catch((error) => {
  element(byId("notes"), "p", `This browser could not show the report: ${error}`, "note");
  throw error;
});
