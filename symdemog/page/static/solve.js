// The Solve view.

import { element, save, typeset } from "./elements.js";
import { makeCopyable } from "./formulas.js";
import { previewer } from "./preview.js";
import { oneAtATime } from "./tasks.js";
import { View } from "./view.js";

export const view = new View("solve");
const solution = view.find("#solution");
const downloads = view.find("#downloads");
const preview = previewer(view);
// The order whose whole solution is on the page, and the place for the figures of each of its sections.
let solved = null;
const figurePlaces = new Map();
let valuesTimer;

function addSection({ section, html }) {
  const figures = element("div", { className: "figures" });
  figurePlaces.set(section, figures);
  solution.append(makeCopyable(typeset("section", html)), figures);
}

async function solve() {
  clearTimeout(valuesTimer);
  if (view.isEmpty) return view.box.focus();
  await preview();
  const order = view.order;
  solved = null;
  view.find("#gallery").open = false;
  downloads.hidden = true;
  solution.classList.remove("stale");
  solution.replaceChildren();
  view.messages.replaceChildren();
  view.reveal();
  const figure = ({ section, html }) => figurePlaces.get(section).append(typeset("div", html));
  if (await view.run("solve", order, { section: addSection, figure })) {
    solved = order;
    downloads.hidden = false;
    markIfStale();
  }
}

// The old figures stay, dimmed, until all the new ones are there, so that the page does not jump.
async function redraw(order) {
  const drawn = [];
  for (const place of figurePlaces.values()) place.classList.add("stale");
  for (const old of view.messages.querySelectorAll(":not(.shortfall).message")) old.remove();
  if (!(await view.run("redraw", order, { figure: (event) => drawn.push(event) }))) return;
  for (const [section, place] of figurePlaces) {
    place.replaceChildren(...drawn.filter((own) => own.section === section).map((own) => typeset("div", own.html)));
    place.classList.remove("stale");
  }
  solved = order;
}

// Whether two orders have the same working, whatever their figures.
function haveSameWorking(first, second) {
  const working = ({ fields }) =>
    JSON.stringify(Object.entries(fields).filter(([name]) => fields.substitute || !name.startsWith("value:")));
  return first.file === second.file && working(first) === working(second);
}

function markIfStale() {
  if (!solved) return;
  const isStale = !haveSameWorking(solved, view.order);
  if (isStale) view.status.textContent = "The input has changed. Solve again to bring the solution up to date.";
  else if (solution.classList.contains("stale")) view.status.textContent = "Done.";
  solution.classList.toggle("stale", isStale);
  downloads.hidden = isStale;
}

const followValues = oneAtATime(async () => {
  await view.idle();
  if (solved && haveSameWorking(solved, view.order)) await redraw(view.order);
  else if (solution.hasChildNodes() || view.messages.hasChildNodes()) await solve();
});

view.addEventListener("start", solve);
view.addEventListener("read", markIfStale);
view.addEventListener("edited", ({ detail: name }) => {
  if (name.startsWith("value:") || name === "substitute") {
    clearTimeout(valuesTimer);
    valuesTimer = setTimeout(followValues, 600);
  } else {
    preview();
    markIfStale();
  }
});

for (const button of downloads.querySelectorAll("button")) {
  button.onclick = async () => {
    await view.idle();
    if (!solved) return;
    const order = { ...solved, fields: { ...solved.fields, format: button.value } };
    for (const old of view.messages.querySelectorAll(".error")) old.remove();
    view.run("download", order, { file: save, warning: () => {} });
  };
}

function example({ title, ...fields }) {
  const onclick = () => {
    view.dispatchEvent(new Event("replacing"));
    view.restore(fields, null);
    view.find(".start").focus();
    solve();
  };
  return element("button", { onclick }, element("strong", {}, title), element("code", {}, fields.text));
}

fetch("gallery.json")
  .then((response) => response.json())
  .then((groups) => {
    for (const [heading, models] of Object.entries(groups)) {
      view.find("#gallery").append(element("h2", {}, heading), element("div", {}, ...models.map(example)));
    }
  });
