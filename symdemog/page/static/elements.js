// Building the page. A string that is given as a child is always text, and never markup.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Only for what the server has typeset, in which the user's words are already escaped.
export function typeset(tag, html, className = "") {
  return element(tag, { innerHTML: html, className });
}

// A warning, a shortfall or an error. An error in the text of `box` gets a button that puts the cursor there.
export function message(event, box) {
  const made = element("div", { className: `message ${event.kind}` }, event.text);
  if (event.place) {
    const { before, at, after } = event.place;
    made.append(element("pre", {}, before, element("mark", {}, at.trim() || "\u00a0"), at === "\n" ? at : "", after));
  }
  if (box && Number.isInteger(event.position)) {
    const start = [...box.value].slice(0, event.position).join("").length;
    const onclick = () => {
      box.focus();
      box.setSelectionRange(start, start + event.place.at.length);
    };
    made.append(element("button", { type: "button", onclick }, "Go there"));
  }
  return made;
}

export function save({ name, data }) {
  const bytes = Uint8Array.from(atob(data), (character) => character.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
