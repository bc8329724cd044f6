// The two views, the keys, dropped files, and the address that restores the input.

import { view as check } from "./check.js";
import { view as solve } from "./solve.js";

const views = [solve, check];
// A larger input would make an address that browsers refuse.
const LONGEST_ADDRESS = 200_000;
let current = solve;
let addressTimer;

function tabOf(view) {
  return document.getElementById(`${view.name}-tab`);
}

function show(chosen) {
  current = chosen;
  for (const view of views) {
    view.root.hidden = view !== chosen;
    tabOf(view).ariaSelected = String(view === chosen);
    tabOf(view).tabIndex = view === chosen ? 0 : -1;
  }
}

// It is all after the #, which a browser sends to no server.
function writeAddress() {
  const address = new URLSearchParams(current === solve ? {} : { view: current.name });
  const left = [];
  for (const view of views) {
    const { fields, file } = view.order;
    const entries = Object.entries({ ...fields, ...(file && { file: file.name, data: file.data }) });
    const own = new URLSearchParams(entries.map(([name, value]) => [`${view.name}.${name}`, value]));
    if (own.toString().length > LONGEST_ADDRESS) left.push(view);
    else own.forEach((value, name) => address.append(name, value));
  }
  for (const view of views) view.find(".unsaved").hidden = !left.includes(view);
  history.replaceState(null, "", `${location.pathname}${address.toString() ? "#" : ""}${address}`);
}

function writeAddressSoon() {
  clearTimeout(addressTimer);
  addressTimer = setTimeout(writeAddress, 250);
}

function readAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  for (const view of views) {
    const prefix = `${view.name}.`;
    const own = [...address].filter(([name]) => name.startsWith(prefix));
    const { file, data = "", ...fields } = Object.fromEntries(own.map(([name, value]) => [name.slice(prefix.length), value]));
    view.restore(fields, file ? { name: file, data } : null);
  }
  clearTimeout(addressTimer); // some controls appear only once the model has been read
  show(views.find((view) => view.name === address.get("view")) ?? solve);
}

for (const view of views) {
  const other = views.find((own) => own !== view);
  view.addEventListener("edited", writeAddressSoon);
  view.addEventListener("read", writeAddressSoon);
  view.addEventListener("replacing", () => {
    writeAddress();
    history.pushState(null, ""); // so that Back returns to what was typed
  });
  tabOf(view).onclick = () => {
    show(view);
    writeAddress();
  };
  tabOf(view).onkeydown = ({ key }) => {
    if (key !== "ArrowLeft" && key !== "ArrowRight") return;
    tabOf(other).focus();
    tabOf(other).click();
  };
}

addEventListener("keydown", (event) => {
  if (event.key === "Escape") current.stop();
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    current.form.requestSubmit();
  }
});

addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  current.root.classList.add("dragged");
});
addEventListener("dragleave", () => current.root.classList.remove("dragged"));
addEventListener("drop", (event) => {
  current.root.classList.remove("dragged");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  current.upload([...event.dataTransfer.files]);
});

addEventListener("hashchange", readAddress);
readAddress();
