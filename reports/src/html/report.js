// Shows the cases that store.rs packed. Text from the report is only ever set as text, never as markup.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const SIGNS = { fail: "✕", error: "?", warn: "!", blocked: "⊘", pass: "✓", skip: "–" };
const WORST_FIRST = Object.keys(SIGNS);
const CASE_FIELDS = ["verdict", "family", "values", "title", "file", "requirement", "reason", "baseline", "repeat"];
const EXCHANGE_FIELDS = ["command", "cdb", "allowed", "got", "sense", "via", "sgRaw", "retried"];
const PAGE = 50;
const shown = new Set(WORST_FIRST);
const byId = (id) => document.getElementById(id);

// Calls `make` once for each key.
function remembered(make) {
  const made = new Map();
  return (key, ...more) => made.get(key) ?? made.set(key, make(key, ...more)).get(key);
}

const numbersOf = remembered((list) => {
  const numbers = [];
  let next = 0;
  for (const [distance, length] of data.lists[list]) {
    next += distance;
    for (const end = next + length; next < end; next++) numbers.push(next);
  }
  return Uint32Array.from(numbers);
});

// The index in `data.rows` of each case of a run.
const rowsOf = (run) => numbersOf(data.runs[run][0]);

function unpack(fields, row) {
  return Object.fromEntries(fields.map((field, index) => [field, data.texts[row[index] ?? 0]]));
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function lines(className, pairs) {
  const filled = pairs.filter(([, text]) => text);
  return element("dl", className, ...filled.flatMap(([label, text]) => [element("dt", "", label), element("dd", "", text)]));
}

function exchangeLines(index) {
  const row = data.exchanges[index];
  const it = unpack(EXCHANGE_FIELDS, row);
  const atFault = row[EXCHANGE_FIELDS.length];
  return lines(atFault ? "fault" : "", [
    [atFault ? "at fault" : "sent", it.command], ["via", it.via], ["cdb", it.cdb], ["retried", it.retried],
    ["allowed", it.allowed], ["got", it.got], ["sense", it.sense], ["by hand", it.sgRaw],
  ]);
}

function caseItem(run, index, open) {
  const row = data.rows[index];
  const it = unpack(CASE_FIELDS, row);
  const device = data.runs.length > 1 ? [element("span", "number", String(run + 1)), " "] : [];
  const badge = element("span", `badge ${it.verdict}`, `${SIGNS[it.verdict]} ${it.verdict}`);
  const item = element("details", `case ${it.verdict}`, element("summary", "", badge, " ", ...device, it.family + it.values));
  const fill = () => {
    if (item.children.length > 1) return;
    const about = [
      ["title", it.title], ["device", data.runs[run][1]], ["rule", it.requirement], ["reason", it.reason],
      ["baseline", it.baseline], ["suite", it.file], ["repeat", it.repeat],
    ];
    item.append(lines("", about), ...row.slice(CASE_FIELDS.length).map(exchangeLines));
  };
  item.addEventListener("toggle", fill);
  if (open) {
    fill();
    item.open = true;
  }
  return item;
}

// Lists the cases worst first, a page at a time, since there may be millions. `rowsByRun` pairs a run with some of its
// rows, and runs that are alike share that array. Cases that are worse than `ceiling`, the verdict of their cell, broke a
// rule somewhere else and come last.
function list(container, rowsByRun, openFirst, ceiling = WORST_FIRST[0]) {
  const byVerdict = remembered((rows) => {
    const groups = Object.fromEntries(WORST_FIRST.map((verdict) => [verdict, []]));
    rows.forEach((row) => groups[data.texts[data.rows[row][0]]].push(row));
    return groups;
  });
  const count = (verdicts) => verdicts.flatMap((verdict) => rowsByRun.map(([, rows]) => byVerdict(rows)[verdict].length)).reduce((a, b) => a + b, 0);
  const worse = WORST_FIRST.slice(0, WORST_FIRST.indexOf(ceiling));
  function* inOrder() {
    for (const verdict of [...WORST_FIRST.slice(worse.length), ...worse]) {
      for (const [run, rows] of rowsByRun) for (const row of byVerdict(rows)[verdict]) yield [run, row];
    }
  }
  const [total, elsewhere, rest] = [count(WORST_FIRST), count(worse), inOrder()];
  const more = element("button", "more");
  let next = 0;
  more.onclick = () => {
    for (const end = Math.min(total, next + PAGE); next < end; next++) more.before(caseItem(...rest.next().value, openFirst && next === 0));
    more.hidden = next >= total;
    more.textContent = `Show more (${total - next} left)`;
  };
  const remark = elsewhere > 0 ? `, of which ${elsewhere} broke another rule` : "";
  container.replaceChildren(element("p", "quiet total", `${total} case${total === 1 ? "" : "s"}`, remark), more);
  more.onclick();
}

function listAll() {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const isWanted = data.rows.map((row) => {
    const it = words.length > 0 && unpack(CASE_FIELDS, row);
    const text = it && `${it.family}${it.values} ${it.title} ${it.requirement}`.toLowerCase();
    return shown.has(data.texts[row[0]]) && words.every((word) => text.includes(word));
  });
  const wanted = remembered((rows) => rows.filter((row) => isWanted[row]));
  list(byId("all"), data.runs.map((_, run) => [run, wanted(rowsOf(run))]), false);
}

function heading(button) {
  const grid = button.closest(".grid");
  if (!grid) {
    return button.closest("[data-name]")?.dataset.name ?? button.closest("tr").querySelector("code")?.textContent ?? "Not scored";
  }
  const cell = button.closest("td");
  const [down, across] = grid.rows[0].cells;
  const row = `${down.textContent} ${cell.parentElement.cells[0].textContent}`;
  const column = `${across.textContent} ${grid.rows[1].cells[cell.cellIndex - 1].textContent}`;
  const labels = [grid.caption.textContent, row, column].map((label) => label.trim());
  return `${grid.dataset.name}: ${labels.filter(Boolean).join(", ")}`;
}

function casesOf(set) {
  return data.sets[set].flatMap(([first, length, places]) => {
    const chosen = remembered((rows) => numbersOf(places).map((place) => rows[place]));
    return Array.from({ length }, (_, step) => [first + step, chosen(rowsOf(first + step))]);
  });
}

document.addEventListener("click", ({ target }) => {
  const dialog = document.querySelector("dialog");
  const button = target.closest("[data-set]");
  if (!button) return;
  byId("opened-title").textContent = heading(button);
  list(byId("opened"), casesOf(button.dataset.set), true, button.dataset.verdict);
  dialog.showModal();
  dialog.scrollTop = 0;
});

byId("filter").addEventListener("change", ({ target }) => {
  if (target.checked) shown.add(target.value);
  else shown.delete(target.value);
  for (const node of document.querySelectorAll("[data-verdict]")) {
    const wanted = node.dataset.verdict.split(" ").some((verdict) => shown.has(verdict));
    // A cell fades and stays, so that its grid keeps its shape.
    if (node.matches(".mark")) node.classList.toggle("muted", !wanted);
    else node.hidden = !wanted;
  }
  byId("filtered").hidden = shown.size === WORST_FIRST.length;
  listAll();
});

window.addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll(".finding details:not([open])");
  closed.forEach((details) => (details.open = true));
  window.addEventListener("afterprint", () => closed.forEach((details) => (details.open = false)), { once: true });
});

byId("search").addEventListener("input", listAll);
byId("filter").hidden = false;
listAll();
