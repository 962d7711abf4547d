// The table holds the data, and the gallery is made from it. Both show a page at a time.
const PAGE = 96;
const $ = id => document.getElementById(id);
const table = $("observations"), body = table.tBodies[0], viewer = $("viewer");
const headings = [...table.tHead.rows[0].cells];
const columns = headings.map(heading => heading.dataset.key);
const collator = new Intl.Collator(undefined, {numeric: true});
const sheet = JSON.parse($("sheet").textContent);

const all = [...body.rows].map(row => {
  const one = {row, ...row.dataset, text: {}, href: row.querySelector("a").getAttribute("href")};
  [...row.cells].forEach((cell, index) => {
    one.text[columns[index]] = cell.textContent;
    one[columns[index]] = "value" in cell.dataset ? Number(cell.dataset.value) : cell.textContent;
  });
  one.urgency = -Number(one.urgency);
  one.why = one.href.replace(/overview\.png$/, "fit.html");
  // What the table shows as text alone gets a box to tick.
  row.querySelector(".mark").replaceChildren();
  one.words = [one.path, one.date, ...Object.values(one.text)].join(" ").toLowerCase();
  return one;
});
let shown = [], drawn = 0, current = 0, order = {key: "urgency", sign: 1};
// Closing the viewer moves the focus back to where it was opened, which is not where we are now.
let isViewing = false;

// Marks outlive the tab, for as long as the sheet that the run used stays the same.
const inSheet = new Set(sheet.filter(line => line.exclude).map(line => line.file));
const memory = `thetatheta ${location.pathname}`;
let marked = remembered() ?? new Set(inSheet);

function remembered() {
  try {
    const kept = JSON.parse(localStorage.getItem(memory));
    return String(kept.inSheet) === String([...inSheet]) ? new Set(kept.excluded) : null;
  } catch { return null; }
}

function toggle(one) {
  const wanted = !marked.has(one.path);
  // Another tab may have marked others since.
  marked = remembered() ?? marked;
  if (wanted) marked.add(one.path);
  else marked.delete(one.path);
  try {
    localStorage.setItem(memory, JSON.stringify({inSheet: [...inSheet], excluded: [...marked]}));
  } catch { /* The marks then last as long as the tab. */ }
  showMarks();
}

// A run also leaves out byte-identical copies, which no sheet names.
const isCopy = one => Boolean(one.leftOut) && !inSheet.has(one.path);
const isPending = one => marked.has(one.path) !== inSheet.has(one.path);

function stateOf(one) {
  if (isPending(one)) return marked.has(one.path) ? "marked, but still in the fits" : "unmarked, but still left out";
  if (isCopy(one)) return "excluded as a copy";
  return one.leftOut ? "excluded" : "";
}

function showMark(one) {
  for (const element of [one.card, one.row]) {
    element.classList.toggle("out", Boolean(one.leftOut));
    element.classList.toggle("pending", isPending(one));
    element.querySelector("input").checked = marked.has(one.path);
    element.querySelector(".state").textContent = stateOf(one);
  }
}

function showMarks() {
  all.filter(one => one.card).forEach(showMark);
  const count = test => all.filter(test).length;
  const copies = count(isCopy), pending = count(isPending);
  $("count").textContent = `${shown.length} of ${all.length} shown, ${count(one => one.leftOut)} excluded`
    + (copies ? ` (${copies} as ${copies > 1 ? "copies" : "a copy"})` : "")
    + (pending ? `, ${pending} to change in the next run` : "");
  if (viewer.open) showLarge();
}

function summary(one) {
  const {eta, kind, significance, misfit} = one.text;
  if (one.status === "failed") return "failed";
  const result = `η = ${eta} s³${kind && ` (${kind})`}`;
  return [eta ? result : "no arc", significance && `${significance}σ`, misfit && `misfit ${misfit}`]
    .filter(Boolean).join(" · ");
}

function makeCard(one) {
  const card = one.card = $("card").content.firstElementChild.cloneNode(true);
  const image = card.querySelector("img");
  // Results in format 1 have no thumbnail.
  image.addEventListener("error", () => { image.src = one.href; }, {once: true});
  image.src = one.href.replace(/overview\.png$/, "thumbnail.jpg");
  card.querySelector("a").href = one.href;
  card.querySelector("b").textContent = one.name;
  card.querySelector(".when").textContent = [one.source, one.date].filter(Boolean).join(" · ");
  card.querySelector(".result").textContent = summary(one);
  card.querySelector(".doubts").textContent = one.doubts;
  card.title = one.note;
  card.classList.toggle("doubtful", Boolean(one.doubts));
  one.row.querySelector(".mark").append($("mark").content.cloneNode(true));
  for (const element of [card, one.row]) {
    element.addEventListener("focusin", () => { if (!isViewing) current = shown.indexOf(one); });
    element.querySelector("input").addEventListener("change", () => toggle(one));
    element.querySelector(".why").href = one.why;
    element.querySelector(".field")?.setAttribute("href", one.why.replace(/fit\.html$/, "wavefield.html"));
  }
  card.querySelector("a").addEventListener("click", event => {
    if (event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    current = shown.indexOf(one);
    showLarge();
  });
  showMark(one);
  return card;
}

function drawUpTo(count) {
  const more = shown.slice(drawn, count);
  $("gallery").append(...more.map(one => one.card ?? makeCard(one)));
  body.append(...more.map(one => one.row));
  drawn += more.length;
  $("more").hidden = drawn === shown.length;
}

function within(value, name) {
  const [low, high] = [$(`${name}-low`).value, $(`${name}-high`).value];
  const parse = name === "date" ? String : Number;
  if (value === "") return !low && !high;
  return (!low || value >= parse(low)) && (!high || value <= parse(high));
}

function hasStatus(one, wanted) {
  if (wanted === "doubtful") return Boolean(one.doubts);
  if (wanted === "excluded") return Boolean(one.leftOut);
  if (wanted === "marked") return marked.has(one.path) || isPending(one);
  return !wanted || one.status === wanted;
}

function update() {
  const words = $("filter").value.toLowerCase().split(/\s+/), {key, sign} = order;
  const source = $("source").selectedIndex ? $("source").value : null, status = $("status").value;
  const limited = ["date", "significance", "misfit"]
    .filter(name => $(`${name}-low`).value || $(`${name}-high`).value);
  shown = all.filter(one => words.every(word => one.words.includes(word))
    && (source === null || one.source === source) && hasStatus(one, status) && limited.every(name => within(one[name], name)));
  // Empty cells go last, whichever the direction.
  shown.sort(({[key]: a}, {[key]: b}) => (a === "") - (b === "")
    || sign * (typeof a === "number" ? a - b : collator.compare(a, b)));
  headings.forEach(heading => {
    if (heading.dataset.key !== key) heading.removeAttribute("aria-sort");
    else heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  });
  $("sort").value = key;
  $("gallery").hidden = !(table.hidden = $("view").value === "gallery");
  $("gallery").replaceChildren();
  body.replaceChildren();
  drawn = current = 0;
  drawUpTo(PAGE);
  showMarks();
}

function showLarge() {
  const one = shown[current];
  viewer.querySelector("a").href = one.why;
  viewer.querySelector("img").src = one.href;
  viewer.querySelector("b").textContent = `${current + 1} of ${shown.length}: ${one.name}`;
  viewer.querySelector("span").textContent =
    [summary(one), one.doubts, one.note, stateOf(one).toUpperCase()].filter(Boolean).join(" · ");
  viewer.classList.toggle("out", Boolean(one.leftOut));
  isViewing = true;
  if (!viewer.open) viewer.showModal();
  if (shown[current + 1]) new Image().src = shown[current + 1].href;
}

function goTo(index) {
  current = Math.max(0, Math.min(index, shown.length - 1));
  drawUpTo(current + PAGE / 2);
  if (viewer.open) showLarge();
  else focusOn($("gallery").hidden ? shown[current].row.querySelector("a") : shown[current].card);
}

function focusOn(element) {
  element.focus({preventScroll: true});
  element.scrollIntoView({block: "nearest"});
}

function saveSheet() {
  marked = remembered() ?? marked;
  const names = [...new Set(["file", "exclude", ...sheet.flatMap(Object.keys)])];
  const lines = sheet.map(line => ({...line, exclude: marked.has(line.file) ? "yes" : "no"}));
  const text = [names, ...lines.map(line => names.map(name => line[name] ?? ""))]
    .map(cells => cells.map(cell => /^\w*$/.test(cell) ? cell : `"${cell.replaceAll('"', '""')}"`))
    .join("\n");
  const href = URL.createObjectURL(new Blob([text + "\n"], {type: "text/csv"}));
  Object.assign(document.createElement("a"), {href, download: "samples.csv"}).click();
}

document.addEventListener("keydown", event => {
  const typing = event.target.matches("select, input:not([type=checkbox])");
  if (typing || event.ctrlKey || event.metaKey || event.altKey || !shown.length) return;
  const active = viewer.open || Boolean(event.target.closest(".card, #observations tbody"));
  const step = {ArrowRight: 1, j: 1, ArrowLeft: -1, k: -1}[event.key];
  if (step) goTo(current + step * active);
  else if (event.key === "x" && active) toggle(shown[current]);
  else if (event.key === "Enter" && event.target.matches(".card")) showLarge();
  else return;
  event.preventDefault();
});
viewer.addEventListener("close", () => {
  isViewing = viewer.open;
  goTo(current);
});
viewer.addEventListener("click", event => { if (event.target === viewer) viewer.close(); });
headings.forEach(heading => heading.addEventListener("click", () => {
  const key = heading.dataset.key;
  order = {key, sign: order.key === key ? -order.sign : 1};
  update();
}));
$("controls").addEventListener("input", event => {
  if (event.target.id === "sort") order = {key: event.target.value, sign: 1};
  update();
});
$("controls").addEventListener("submit", event => event.preventDefault());
$("reverse").addEventListener("click", () => { order.sign *= -1; update(); });
$("save").addEventListener("click", saveSheet);
$("more").addEventListener("click", () => drawUpTo(drawn + PAGE));
new IntersectionObserver(([more]) => more.isIntersecting && drawUpTo(drawn + PAGE)).observe($("more"));
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--controls", `${$("controls").offsetHeight + 8}px`);
}).observe($("controls"));
addEventListener("storage", () => { marked = remembered() ?? marked; showMarks(); });

// After Back, the page is built anew. So the tab keeps its filters, its order and its place.
const filters = [...$("controls").querySelectorAll("select, input")];

addEventListener("pagehide", () => {
  const values = filters.map(each => each.value), href = shown[current]?.href;
  const isInList = isViewing || Boolean(document.activeElement?.closest(".card, #observations tbody"));
  try {
    sessionStorage.setItem(memory, JSON.stringify({values, order, href: isInList && href}));
  } catch { /* The list then starts afresh. */ }
});

function restore() {
  let kept = null;
  try { kept = JSON.parse(sessionStorage.getItem(memory)); } catch { /* As above. */ }
  if (kept) {
    filters.forEach((each, index) => {
      each.value = kept.values[index] ?? "";
      // A later run may lack the source that was chosen.
      if (each.selectedIndex < 0) each.selectedIndex = 0;
    });
    order = kept.order;
  }
  update();
  const place = shown.findIndex(one => one.href === kept?.href);
  if (place >= 0) goTo(place);
}

$("controls").hidden = false;
restore();
