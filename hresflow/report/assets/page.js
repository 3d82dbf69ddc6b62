// Join tables, plots and the menu of cases.

const visible = (selector, within = document) => [...within.querySelectorAll(selector)].filter((each) => !each.closest("[hidden]"));
const caseMenu = document.getElementById("case");

function showCard(card, grid) {
  const row = grid.picked;
  const lines = grid.shown.slice(1).map((column) => {
    const [value, low, high] = [column.values, column.low, column.high].map((each) => each && cellText(column, each[row]));
    const amount = make("td", { className: "number" }, `${value}${column.unit === "%" ? "" : " "}${column.unit}`);
    if (low !== high) amount.append(make("div", { className: "note" }, `${low} to ${high}`));
    return make("tr", {}, make("td", {}, column.title), amount);
  });
  const title = `Design ${row}${row === grid.chosen ? ` ★ ${grid.chosenName}` : ""}`;
  card.replaceChildren(make("h3", {}, title), make("table", {}, make("tbody", {}, ...lines)));
  if (card.querySelector(".note")) card.append(make("div", { className: "note" }, "Ranges are 95% intervals."));
}

function designGrid(element) {
  const scope = element.closest(".case");
  const [card, front] = [scope.querySelector(".card"), scope.querySelector(".chooser .plot")];
  const onPick = (_, moved) => {
    showCard(card, grid);
    if (moved) drawSoon([front, ...visible(".plot", scope).filter((plot) => plot.held?.designs?.length > 1)]);
  };
  const grid = new Grid(element, { onPick, onFilter: () => drawSoon([front]) });
  showCard(card, grid);
  return grid;
}

function caseGrid(element) {
  const onPick = (row, moved) => {
    if (!moved || !caseMenu) return;
    caseMenu.value = row;
    showCase();
    caseMenu.closest("section").scrollIntoView({ behavior: "smooth" });
  };
  return new Grid(element, { onPick, onFilter: () => {} });
}

function showCase() {
  for (const page of document.querySelectorAll("[data-case]")) {
    page.hidden = page.dataset.case !== caseMenu.value;
    for (const canvas of page.hidden ? page.querySelectorAll(".js-plotly-plot") : []) Plotly.purge(canvas);
  }
  for (const element of visible(".grid")) element.grid ??= (element.dataset.kind === "cases" ? caseGrid : designGrid)(element);
  const links = visible("h2").map((heading) => {
    const onclick = (event) => (event.preventDefault(), heading.scrollIntoView({ behavior: "smooth" }));
    return make("a", { href: "#", onclick }, heading.textContent);
  });
  document.querySelector("nav").replaceChildren(...links);
  drawSoon(visible(".plot").filter((plot) => !plot.querySelector(".canvas").data));
}

function layOutFor(paper) {
  document.body.classList.toggle("printing", paper);
  for (const table of visible(".scroll > table")) {
    table.style.zoom = ""; // paper can't scroll, so a wide table shrinks
    if (paper && table.offsetWidth) table.style.zoom = table.parentElement.clientWidth / table.offsetWidth;
  }
  for (const plot of visible(".plot")) {
    Plotly.purge(plot.querySelector(".canvas"));
    draw(plot);
  }
}

for (const menu of document.querySelectorAll(".plot select")) menu.onchange = () => drawSoon([menu.closest(".plot")]);
caseMenu?.addEventListener("change", showCase);
addEventListener("beforeprint", () => layOutFor(true));
addEventListener("afterprint", () => layOutFor(false));
showCase();
