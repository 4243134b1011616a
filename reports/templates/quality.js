"use strict";
// Sorts and filters all the recordings, and keeps only a page of them in the document. Text is never set as HTML.
const PAGE = 300;
const RANK = 0, STATUS = 2, REMARKS = 3;
const { decimals, rows } = JSON.parse(document.getElementById("data").textContent);
const [find, show, count, more] = ["find", "show", "count", "more"].map(id => document.getElementById(id));
const body = document.querySelector("tbody");
const pictureAt = document.getElementById("pictures").cellIndex;
const buttons = [...document.querySelectorAll("th button")];
const drawnRows = [...body.rows];
const collator = new Intl.Collator(undefined, { numeric: true });
let limit = PAGE;

function rowElement(row) {
  if (row[RANK] <= drawnRows.length) return drawnRows[row[RANK] - 1];
  const element = document.createElement("tr");
  row.forEach((value, column) => {
    const cell = element.insertCell();
    const isText = decimals[column] === null;
    if (isText) cell.className = "text";
    if (value === null) cell.textContent = "–";
    else cell.textContent = isText ? value : value.toFixed(decimals[column]);
  });
  element.insertCell(pictureAt);
  return element;
}

function isWanted(row, words) {
  if (show.value === "flagged" && !row[REMARKS]) return false;
  if (["included", "excluded"].includes(show.value) && row[STATUS] !== show.value) return false;
  return !words || row.some(value => typeof value === "string" && value.toLowerCase().includes(words));
}

function refresh() {
  const words = find.value.trim().toLowerCase();
  const wanted = rows.filter(row => isWanted(row, words));
  body.replaceChildren(...wanted.slice(0, limit).map(rowElement));
  count.textContent = `${Math.min(limit, wanted.length).toLocaleString()} shown of ${wanted.length.toLocaleString()}`;
  more.hidden = wanted.length <= limit;
}

function refreshFromTop() {
  limit = PAGE;
  refresh();
}

// Empty cells go last in either direction, and ties stay worst first.
function sortBy(column) {
  const heading = buttons[column].parentElement;
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const compare = decimals[column] === null ? collator.compare : (one, other) => one - other;
  rows.sort((one, other) => {
    const [a, b] = [one[column], other[column]];
    const order = a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b);
    return order || one[RANK] - other[RANK];
  });
  buttons.forEach(button => button.parentElement.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  refreshFromTop();
}

buttons.forEach((button, column) => button.addEventListener("click", () => sortBy(column)));
find.addEventListener("input", refreshFromTop);
show.addEventListener("change", refreshFromTop);
more.addEventListener("click", () => { limit += PAGE; refresh(); });
const filters = document.getElementById("filters");
filters.addEventListener("submit", event => event.preventDefault());
filters.hidden = false;
sortBy(RANK);
