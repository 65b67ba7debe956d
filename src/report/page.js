// Fills the page from its data. Text from the input only ever goes through textContent.

const byId = (id) => document.getElementById(id);

function append(parent, tag, text = "", className = "") {
  const node = parent.appendChild(document.createElement(tag));
  node.textContent = text;
  if (className) node.className = className;
  return node;
}

// JSON has no infinity, so null stands for it.
function formatNumber(value) {
  if (value === null) return "\u221e";
  if (typeof value === "string") return value;
  if (Number.isInteger(value) && value < 1e15) return value.toLocaleString("en");
  const rounded = Number(value.toPrecision(5));
  return rounded < 1e-4 || rounded >= 1e9 ? rounded.toExponential() : String(rounded);
}

function showFigures({ unit, before, after, ...data }) {
  const change = (name) => (before ? `${formatNumber(before[name])} ${unit} before` : "");
  const bound = `${data.lower_bound_text} ${unit}`;
  const scope = data.removed.total > 0 ? " on the observations kept" : "";
  const wrong = data.conflicts.total > 0 ? `, at least ${formatNumber(data.conflicts.total)} wrong` : "";
  const figures = data.figures ?? [
    [`Largest error (${data.norm})`, `${data.max_error_text} ${unit}`, change("max")],
    data.status === "failed"
      ? ["Lower bound", bound, "contradicted by the largest error"]
      : ["Proved lower bound", bound, `none does better${scope}`],
    ["Median error", `${formatNumber(after.median)} ${unit}`, change("median")],
    ["RMS error", `${formatNumber(after.rms)} ${unit}`, change("rms")],
    ["Observations", formatNumber(after.count), `${formatNumber(data.removed.total)} removed${wrong}`],
    ["Newton steps", `${data.newtonSteps}`, `algorithm: ${data.algorithm}`],
  ];
  for (const [name, value, detail] of figures) {
    const figure = append(byId("figures"), "div");
    append(figure, "dt", name);
    append(append(figure, "dd", value), "small", detail);
  }
}

// A table is {columns, rows, total}. A click on a heading sorts by it.
function showTable(section, table, whichRows) {
  section.hidden = !table?.total;
  if (section.hidden) return;
  const { columns, rows, total } = table;
  const element = append(append(section, "div", "", "scroll"), "table");
  const head = append(append(element, "thead"), "tr");
  const body = append(element, "tbody");
  const words = /^(Image|Other image|Cause|Flag|Point|Removed from it|Its observations)$/;
  const style = (column) =>
    words.test(columns[column]) && typeof rows[0][column] === "string" ? "text" : "";
  const lines = rows.map((row) => {
    const line = append(body, "tr");
    row.forEach((cell, i) => append(line, "td", formatNumber(cell), style(i)));
    return { line, row };
  });
  columns.forEach((name, column) => {
    const heading = append(head, "th", "", style(column));
    append(heading, "button", name).onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
      for (const other of head.children) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const key = ({ row }) => (style(column) ? row[column] : Number(row[column] ?? Infinity) || 0);
      const compare = (a, b) =>
        typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : (a > b) - (a < b);
      lines.sort((a, b) => sign * compare(key(a), key(b)));
      body.append(...lines.map(({ line }) => line));
    };
  });
  const shown = `${formatNumber(rows.length)} of ${formatNumber(total)}`;
  if (rows.length < total) append(section, "p", `Showing ${shown}: ${whichRows}.`, "note");
}

function showScene(scene) {
  byId("scene").hidden = !scene;
  if (!scene) return;
  const notes = [["points", scene.point_count], ["cameras", scene.camera_count]].map(([name, all]) =>
    scene[name].length < all
      ? `Showing an even sample of ${formatNumber(scene[name].length)} of the ${formatNumber(all)} ${name}.`
      : `${formatNumber(all)} ${name}.`);
  byId("sampling").textContent = notes.join(" ");
  byId("box-key").hidden = scene.boxes.length === 0;
  byId("open-key").hidden = !scene.boxes.some((box) => box.open);
  showView(byId("view"), scene);
}

function showReport(data) {
  document.title = byId("title").textContent = data.title;
  byId("status").textContent = byId("status").className = data.status;
  byId("message").textContent = data.message;
  byId("footer").textContent =
    `Made by linf ${data.version}. Ids are the file's own; other numbers count from 0.`;
  for (const warning of data.warnings) append(byId("warnings"), "li", warning);
  showFigures(data);
  showScene(data.scene);
  showHistogram(byId("histogram"), data.histogram, data.max_error, data.unit);
  byId("before-key").hidden = !data.before;
  if (data.behind_before > 0) {
    byId("histogram-note").textContent =
      `Before, ${formatNumber(data.behind_before)} observations had no point in front of the ` +
      "camera. They are not drawn.";
  }
  byId("closing").hidden = byId("support-key").hidden = Boolean(data.figures);
  if (!data.figures) showBracket(byId("bracket"), data.trace, data.unit);
  byId("pairs").hidden = !data.graph;
  if (data.graph) showViewGraph(byId("graph"), data.graph);
  for (const table of data.tables ?? []) {
    const section = append(byId("tables"), "section");
    append(section, "h2", table.title);
    showTable(section, table, "the first, and --json lists those left out");
  }
  showTable(byId("conflicts"), data.conflicts, "the first, and --json lists all");
  showTable(byId("support"), data.support, "the most decisive");
  showTable(byId("removed"), data.removed, "those with the largest errors");
  showTable(byId("cameras"), data.cameras, "those with the largest errors");
}

showReport(JSON.parse(byId("data").textContent));
