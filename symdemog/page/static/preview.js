// The model as it was read, and the controls that depend on it.

import { element, message, typeset } from "./elements.js";
import { makeCopyable } from "./formulas.js";
import { events, oneAtATime } from "./tasks.js";

function question({ name, title, needs }, view) {
  const box = element("input", { type: "checkbox", name: `ask:${name}` });
  box.onchange = () => {
    const needed = view.form.elements[needs];
    if (box.checked && needed && !needed.value) needed.focus();
  };
  return element("label", {}, box, ` ${title}`);
}

function option({ name, help, takes }) {
  if (takes === "SWITCH") {
    return element("label", { className: "switch" }, element("input", { type: "checkbox", name }), ` ${help}`);
  }
  return element("label", {}, name.replace("_", " "), element("input", { name }), element("small", {}, help));
}

function parameter({ name, html }) {
  const input = element("input", { name: `value:${name}`, ariaLabel: `Value of ${name}` });
  return element("label", {}, typeset("span", html, "symdemog"), input);
}

// Controls are rebuilt only if they differ, or the one in use would lose the cursor.
function offer(place, items, control) {
  const key = JSON.stringify(items);
  if (place.dataset.key !== key) place.replaceChildren(...items.map(control));
  place.dataset.key = key;
}

function showControls(view, { questions = [], options = [], parameters = [] }) {
  offer(view.find("#questions .choices"), questions, (item) => question(item, view));
  offer(view.find("#questions .options"), options, option);
  offer(view.find("#values .choices"), parameters, parameter);
  view.find("#questions").hidden = !questions.length;
  view.find("#values").hidden = !parameters.length;
  view.fill();
}

// Returns a function that brings the preview up to date. While the text has an error, the last good one is dimmed.
export function previewer(view) {
  const shown = view.find("#preview");
  return oneAtATime(async () => {
    const messages = [];
    let model = view.isEmpty ? { html: "" } : null;
    for await (const event of view.isEmpty ? [] : events("preview", view.order)) {
      if (event.kind === "model") model = event;
      else if (event.kind !== "working" && event.text) messages.push(message(event, view.box));
    }
    view.find("#reading .messages").replaceChildren(...messages);
    shown.classList.toggle("stale", !model);
    if (model) {
      shown.replaceChildren(...(model.html ? [makeCopyable(typeset("div", model.html))] : []));
      showControls(view, model);
    }
    view.dispatchEvent(new Event("read"));
  });
}
