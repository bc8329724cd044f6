// The Check view.

import { save, typeset } from "./elements.js";
import { View } from "./view.js";

export const view = new View("check");
const marks = view.find("#marks");
const download = view.find("#marked-copy");
// The order whose marks are on the page.
let marked = null;

function show(event) {
  marks.replaceChildren(typeset("div", event.html));
  download.hidden = false;
  download.querySelector("button").onclick = () => save(event);
  // The address holds the input, so a link to a slip must leave it alone.
  for (const link of marks.querySelectorAll("a")) {
    link.onclick = (click) => {
      click.preventDefault();
      const row = marks.querySelector(link.hash);
      row.tabIndex = -1;
      row.focus();
    };
  }
}

function markIfStale() {
  const { fields, file } = view.order;
  if (!marks.hasChildNodes() || (file === marked.file && JSON.stringify(fields) === JSON.stringify(marked.fields))) return;
  marks.classList.add("stale");
  view.status.textContent = "The input has changed. Check again to bring the marks up to date.";
}

view.addEventListener("edited", markIfStale);
view.addEventListener("start", async () => {
  marks.replaceChildren();
  marks.classList.remove("stale");
  view.messages.replaceChildren();
  view.status.replaceChildren();
  download.hidden = true;
  if (view.isEmpty) return view.box.focus();
  view.reveal();
  marked = view.order;
  if (await view.run("mark", marked, { marks: show })) markIfStale();
});
