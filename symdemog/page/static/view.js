// What the two views share: a form with an upload, and one task at a time with its status and its messages.

import { message } from "./elements.js";
import { events } from "./tasks.js";

// More than the server takes. Only so much of a larger file is read, and the server then refuses it.
const MOST_READ = 6_000_000;

function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file.slice(0, MOST_READ));
  });
}

// It fires "edited" when its input changes, and "start" when the user asks for the work to be done.
export class View extends EventTarget {
  file = null;
  // What each control should hold. It outlives the controls that come and go with the model.
  typed = new Map();
  #running = null;
  #finished = Promise.resolve();

  constructor(name) {
    super();
    this.name = name;
    this.root = document.getElementById(name);
    this.form = this.find("form");
    this.box = this.find("textarea");
    this.status = this.find(".status");
    this.messages = this.find(".result .messages");
    this.form.addEventListener("input", ({ target }) => {
      if (!target.name) return;
      this.typed.set(target.name, target.type === "checkbox" && !target.checked ? "" : target.value);
      this.#summarise();
      this.edited(target.name);
    });
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.dispatchEvent(new Event("start"));
    });
    this.find(".stop").onclick = () => this.stop();
    this.#takeFiles();
  }

  find(selector) {
    return this.root.querySelector(selector);
  }

  edited(name) {
    this.dispatchEvent(new CustomEvent("edited", { detail: name }));
  }

  #takeFiles() {
    const picker = this.find("input[type=file]");
    this.find(".choose").onclick = () => picker.click();
    picker.onchange = async () => {
      await this.upload([...picker.files]);
      picker.value = "";
    };
    this.find(".remove").onclick = () => {
      this.#setFile(null);
      this.box.focus();
      this.edited("file");
    };
  }

  async upload([file, ...others]) {
    if (!file) return;
    try {
      this.#setFile({ name: file.name, data: await base64(file) });
    } catch {
      this.say({ kind: "error", text: `${file.name} cannot be read. If it is a folder, drop in one of its files.` });
      return;
    }
    if (others.length) this.say({ kind: "warning", text: `One file is read at a time, and ${file.name} was taken.` });
    this.find(".start").focus();
    this.edited("file");
  }

  #setFile(file) {
    this.file = file;
    this.box.hidden = this.find(".offer").hidden = Boolean(file);
    this.find(".chosen").hidden = !file;
    this.find(".chosen strong").textContent = file?.name ?? "";
  }

  // Gives each control what was typed for it.
  fill() {
    for (const control of this.form.querySelectorAll("[name]")) {
      const value = this.typed.get(control.name) ?? "";
      if (control.type === "checkbox") control.checked = Boolean(value);
      else if (control.value !== value) control.value = value;
    }
    this.#summarise();
  }

  // A closed panel still says what it holds, or a setting from an earlier model would act unseen.
  #summarise() {
    for (const panel of this.form.querySelectorAll("details")) {
      const filled = [...panel.querySelectorAll("[name]")].filter((own) => (own.type === "checkbox" ? own.checked : own.value));
      const words = filled.map((own) =>
        own.type === "checkbox" ? own.parentNode.textContent.trim() : `${own.name.replace("value:", "")} = ${own.value}`,
      );
      panel.querySelector(".held").textContent = words.join(", ");
    }
  }

  openFilledPanels() {
    for (const held of this.form.querySelectorAll(".held:not(:empty)")) held.closest("details").open = true;
  }

  restore(fields, file) {
    this.typed = new Map(Object.entries(fields));
    this.#setFile(file);
    this.fill();
    this.edited("file");
  }

  get order() {
    return { fields: Object.fromEntries([...new FormData(this.form)].filter(([, value]) => value)), file: this.file };
  }

  get isEmpty() {
    return !this.file && !this.box.value.trim();
  }

  say(event) {
    this.messages.append(message(event, this.box));
  }

  // Runs a task, and gives each event to the handler of its kind. It is true if the task was completed.
  run(task, order, handlers) {
    this.#running?.abort();
    this.#running = new AbortController();
    this.#finished = this.#follow(task, order, handlers, this.#running);
    return this.#finished;
  }

  async #follow(task, order, handlers, running) {
    let failed = false;
    this.#show("Working…", true);
    for await (const event of events(task, order, running.signal)) {
      failed ||= event.kind === "error";
      if (handlers[event.kind]) handlers[event.kind](event);
      else if (event.kind === "working") this.#show(`Working on: ${event.text}…`, true);
      else if (event.text) this.say(event);
    }
    if (running.signal.aborted) return false;
    this.#running = null;
    if (failed) this.openFilledPanels();
    this.#show(failed ? "It could not be finished." : "Done.", false);
    return !failed;
  }

  async idle() {
    while (this.#running) await this.#finished;
  }

  stop() {
    if (!this.#running) return;
    this.#running.abort();
    this.#running = null;
    this.#show("Stopped before the end.", false);
  }

  #show(text, isBusy) {
    const stop = this.find(".stop");
    if (!isBusy && document.activeElement === stop) this.find(".start").focus();
    this.status.textContent = text;
    stop.disabled = !isBusy;
  }

  // In a narrow window the result lies below the form, and in a wide one its top may have scrolled away.
  reveal() {
    const top = this.status.getBoundingClientRect().top;
    if (top < 0 || top > 0.8 * innerHeight) this.status.scrollIntoView();
  }
}
