/* The parts that pages are made of. */
import { h, poll, refresh, show } from "./dom.js";
import { t, word } from "./i18n.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {{root: HTMLElement, path: string[], signal: AbortSignal}} Page */

const tones = {
  good: "up active accepted delivered sent bound",
  wait: "awaiting_approval scheduled pending partial stopping queued submitted paused full low",
  bad: "down failed refused expired unknown away dead",
};

/** @param {string} state */
export function badge(state) {
  const tone = Object.entries(tones).find(([, states]) => states.split(" ").includes(state));
  const label = state === "accepted" ? t("accepted by the CBC") : word(state);
  return h("span", { class: `badge ${tone?.[0] ?? ""}` }, label);
}

/** @param {string} title @param {Child[]} actions */
export function heading(title, ...actions) {
  return h(
    "header",
    { class: "heading" },
    h("h1", { tabindex: -1 }, title),
    h("div", { class: "actions" }, ...actions),
  );
}

/** @param {string} title @param {Child[]} children */
export function card(title, ...children) {
  return h("section", { class: "card" }, title && h("h2", {}, title), ...children);
}

/** @param {unknown} error */
export function problem(error) {
  const text = error instanceof Error ? error.message : String(error);
  return h("p", { class: "problem", role: "alert" }, text);
}

/** @param {string} text */
export function note(text) {
  return h("p", { class: "note" }, text);
}

/** @param {string} text */
export function toast(text, failed = false) {
  const element = h("p", { class: failed ? "toast failed" : "toast" }, text);
  document.getElementById("toasts")?.append(element);
  setTimeout(() => element.remove(), failed ? 10000 : 4000);
}

/**
 * A button that is busy while its action runs, and shows what that throws.
 * @param {string} label @param {() => unknown} action @param {import("./dom.js").Attributes} more
 */
export function button(label, action, more = {}) {
  const element = h("button", { type: "button", ...more }, label);
  element.addEventListener("click", async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      toast(problem(error).textContent ?? "", true);
    }
    element.ariaBusy = null;
  });
  return element;
}

/**
 * A column is its title, its cell, and optionally a class. On a phone each row becomes a block.
 * @template Row
 * @param {Row[]} rows @param {[string, (row: Row) => Child, string?][]} columns
 * @param {string} empty @param {(row: Row) => string} [key] needed if cells have listeners
 */
export function table(rows, columns, empty, key) {
  if (!rows.length) return h("p", { class: "empty" }, empty);
  return h(
    "div",
    { class: "scroll" },
    h(
      "table",
      {},
      h(
        "thead",
        {},
        h(
          "tr",
          {},
          columns.map(([title, , kind]) => h(title ? "th" : "td", { class: kind }, title)),
        ),
      ),
      h(
        "tbody",
        {},
        rows.map((row) =>
          h(
            "tr",
            { "data-key": key?.(row) },
            columns.map(([title, cell, kind]) =>
              h("td", { class: kind, "data-label": title }, h("div", {}, cell(row))),
            ),
          ),
        ),
      ),
    ),
  );
}

/** Pairs without a value are left out. @param {[string, Child][]} pairs */
export function facts(pairs) {
  return h(
    "dl",
    { class: "facts" },
    pairs
      .filter(([, value]) => value || value === 0)
      .map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );
}

/** @param {string} label @param {HTMLElement} control @param {string} [hint] */
export function field(label, control, hint) {
  return h(
    "label",
    { class: "field" },
    h("span", {}, label),
    control,
    hint && h("small", {}, hint),
  );
}

/** @param {string} name @param {(string | [string, string])[]} options values, or with labels */
export function select(name, options, chosen = "") {
  return h(
    "select",
    { name },
    options.map((option) => {
      const [value, label] = typeof option === "string" ? [option, option] : option;
      return h("option", { value, selected: value === chosen }, label);
    }),
  );
}

/** @param {HTMLFormElement} element @returns {Record<string, string>} */
export function values(element) {
  return Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, `${value}`]));
}

/** @param {string} text */
export function lines(text) {
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
}

/**
 * A form that is busy while `submit` runs, and shows what that throws.
 * @param {(entered: Record<string, string>) => unknown} submit
 * @param {Child} fields @param {Child} buttons
 */
export function form(submit, fields, buttons, kind = "") {
  const fault = h("div", { class: "fault" });
  const element = h(
    "form",
    { class: kind },
    fields,
    h("div", { class: "actions" }, buttons),
    fault,
  );
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    show(fault);
    try {
      await submit(values(element));
    } catch (error) {
      show(fault, problem(error));
      fault.scrollIntoView({ block: "nearest" });
    }
    element.ariaBusy = null;
  });
  return element;
}

/** @param {string} label */
export function submitButton(label, kind = "primary") {
  return h("button", { type: "submit", class: kind }, label);
}

/**
 * A modal form. It closes, and resolves to true, once `submit` has succeeded.
 * @param {string} title @param {Child} fields @param {HTMLButtonElement} confirm
 * @param {(entered: Record<string, string>) => unknown} submit @returns {Promise<boolean>}
 */
export function ask(title, fields, confirm, submit) {
  const dialog = h("dialog", { "aria-label": title }, h("h2", {}, title));
  dialog.append(
    form(
      async (entered) => {
        await submit(entered);
        dialog.close("done");
      },
      fields,
      [button(t("Close"), () => dialog.close()), confirm],
    ),
  );
  document.getElementById("app")?.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    }),
  );
}

/**
 * A part of a page that draws itself again every few seconds. When that fails, it keeps what it
 * has and says so.
 * @param {AbortSignal} signal @param {() => Promise<Child>} draw
 */
export function live(signal, draw, seconds = 2) {
  const fault = h("div", { class: "fault" }),
    body = h("div", { class: "stack" });
  let turn = 0;
  const update = poll(
    signal,
    async () => {
      const mine = ++turn;
      try {
        const content = await draw();
        if (mine !== turn) return;
        refresh(body, content);
        refresh(fault);
      } catch (error) {
        refresh(fault, problem(error));
      }
    },
    seconds,
  );
  return { element: h("div", { class: "stack" }, fault, body), update };
}

/** @param {[string, string][]} links each an address and its label @param {string} current */
export function tabs(links, current) {
  return h(
    "nav",
    { class: "tabs" },
    links.map(([href, label]) =>
      h("a", { href, "aria-current": href === current && "page" }, label),
    ),
  );
}
