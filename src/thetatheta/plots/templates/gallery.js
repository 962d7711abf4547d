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
  one.words = [one.path, ...Object.values(one.text)].join(" ").toLowerCase();
  return one;
});
let shown = [], drawn = 0, current = 0, order = {key: "urgency", sign: 1};

// Marks outlive the tab, for as long as the sheet that the run used stays the same.
const inSheet = sheet.filter(line => line.exclude).map(line => line.file);
const memory = `thetatheta ${location.pathname}`;
const excluded = new Set(remembered() ?? inSheet);

function remembered() {
  try {
    const kept = JSON.parse(localStorage.getItem(memory));
    return String(kept.inSheet) === String(inSheet) ? kept.excluded : null;
  } catch { return null; }
}

function toggle(one) {
  if (!excluded.delete(one.path)) excluded.add(one.path);
  try {
    localStorage.setItem(memory, JSON.stringify({inSheet, excluded: [...excluded]}));
  } catch { /* The marks then last as long as the tab. */ }
  all.filter(other => other.card && other.path === one.path).forEach(showMark);
  showCount();
  if (viewer.open) showLarge();
}

function showMark(one) {
  one.card.classList.toggle("out", excluded.has(one.path));
  one.card.querySelector("input").checked = excluded.has(one.path);
}

function showCount() {
  const count = all.filter(one => excluded.has(one.path)).length;
  $("count").textContent = `${shown.length} of ${all.length} shown, ${count} excluded`;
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
  card.addEventListener("focusin", () => { current = shown.indexOf(one); });
  card.querySelector("input").addEventListener("change", () => toggle(one));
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
  return wanted === "excluded" ? excluded.has(one.path) : !wanted || one.status === wanted;
}

function update() {
  const words = $("filter").value.toLowerCase(), {key, sign} = order;
  const source = $("source").selectedIndex ? $("source").value : null, status = $("status").value;
  const limited = ["date", "significance", "misfit"]
    .filter(name => $(`${name}-low`).value || $(`${name}-high`).value);
  shown = all.filter(one => one.words.includes(words) && (source === null || one.source === source)
    && hasStatus(one, status) && limited.every(name => within(one[name], name)));
  // Empty cells go last, whichever the direction.
  shown.sort(({[key]: a}, {[key]: b}) => (a === "") - (b === "")
    || sign * (typeof a === "number" ? a - b : collator.compare(a, b)));
  headings.forEach(heading => {
    if (heading.dataset.key !== key) heading.removeAttribute("aria-sort");
    else heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  });
  $("sort").value = key;
  $("gallery").replaceChildren();
  body.replaceChildren();
  drawn = current = 0;
  drawUpTo(PAGE);
  showCount();
}

function showLarge() {
  const one = shown[current], out = excluded.has(one.path);
  viewer.querySelector("img").src = one.href;
  viewer.querySelector("b").textContent = `${current + 1} of ${shown.length}: ${one.name}`;
  viewer.querySelector("span").textContent =
    [summary(one), one.doubts, one.note, out && "EXCLUDED"].filter(Boolean).join(" · ");
  viewer.classList.toggle("out", out);
  if (!viewer.open) viewer.showModal();
  if (shown[current + 1]) new Image().src = shown[current + 1].href;
}

function goTo(index) {
  current = Math.max(0, Math.min(index, shown.length - 1));
  drawUpTo(current + PAGE / 2);
  if (viewer.open) showLarge();
  else ($("gallery").hidden ? shown[current].row.querySelector("a") : shown[current].card).focus();
}

function saveSheet() {
  const names = [...new Set(["file", "exclude", ...sheet.flatMap(Object.keys)])];
  const lines = sheet.map(line => ({...line, exclude: excluded.has(line.file) ? "yes" : "no"}));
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
body.addEventListener("focusin", event => {
  current = shown.findIndex(one => one.row.contains(event.target));
});
viewer.addEventListener("close", () => goTo(current));
viewer.addEventListener("click", event => { if (event.target === viewer) viewer.close(); });
headings.forEach(heading => heading.addEventListener("click", () => {
  const key = heading.dataset.key;
  order = {key, sign: order.key === key ? -order.sign : 1};
  update();
}));
$("controls").addEventListener("input", event => {
  if (event.target.id === "sort") order = {key: event.target.value, sign: 1};
  $("gallery").hidden = !(table.hidden = $("view").value === "gallery");
  update();
});
$("reverse").addEventListener("click", () => { order.sign *= -1; update(); });
$("save").addEventListener("click", saveSheet);
$("more").addEventListener("click", () => drawUpTo(drawn + PAGE));
new IntersectionObserver(([more]) => more.isIntersecting && drawUpTo(drawn + PAGE)).observe($("more"));
$("controls").hidden = false;
$("gallery").hidden = !(table.hidden = $("view").value === "gallery");
update();
