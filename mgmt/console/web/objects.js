/* Accounts, links and the other objects. Their forms are drawn from the gateway's own schema. */
import { ApiError, api, listAll, may, request } from "./api.js";
import { h, show } from "./dom.js";
import { t, title } from "./i18n.js";
import {
  ask,
  button,
  card,
  field,
  form,
  heading,
  lines,
  note,
  problem,
  select,
  submitButton,
  table,
  tabs,
  toast,
} from "./widgets.js";

/**
 * @typedef {{type: string, description: string, default?: unknown, enum?: string[], items?: Setting,
 *   minimum?: number, maximum?: number, readOnly?: boolean, writeOnly?: boolean,
 *   "x-required"?: boolean, "x-names"?: string, "x-types"?: string[]}} Setting
 * @typedef {{title: string, description: string, properties: Record<string, Setting>}} Schema
 * @typedef {{name: string, source: string, secrets: string[], error?: string}
 *   & Record<string, unknown>} Item
 * @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Control
 * @typedef {import("./widgets.js").Page} Page
 */

/**
 * `columns` are in the list and at the top of the form. `roles` may change it, besides an admin.
 * @type {Record<string, {columns: string[], roles: string[]}>}
 */
const subjects = {
  accounts: { columns: ["service_codes", "tariff", "prepaid", "rate"], roles: [] },
  links: { columns: ["type", "address", "url", "system_id"], roles: [] },
  routes: { columns: ["prefixes", "links", "backup_links"], roles: [] },
  areas: { columns: ["cells", "polygons", "circles"], roles: ["operator"] },
  aliases: { columns: ["numbers", "areas", "message_id"], roles: ["operator"] },
  channels: { columns: ["uri", "accounts", "flute_link", "message_id"], roles: [] },
  tariffs: { columns: ["currency", "price", "charge_on"], roles: ["billing"] },
  tariff_rules: { columns: ["price", "from_volume", "prefixes"], roles: ["billing"] },
  users: { columns: ["role", "broadcast_ids"], roles: [] },
};

/** A form with no more settings than this shows them all at once. */
const SHORT_FORM = 8;

/** @param {unknown} value */
function textOf(value, separator = "\n") {
  return Array.isArray(value) ? value.join(separator) : String(value ?? "");
}

/** Empty text is null, which restores the default. @param {Setting} setting @param {string} text */
function valueOf({ type, items, default: fallback }, text) {
  if (type === "array") {
    const list = lines(text).map((line) => (items?.type === "integer" ? Number(line) : line));
    return list.length || fallback ? list : null;
  }
  if (!text) return null;
  if (type === "boolean") return text === "true";
  return type === "integer" ? Number(text) : text;
}

/**
 * @param {string} name @param {Setting} setting @param {string} text
 * @param {string[] | undefined} names of the objects that it can refer to @returns {Control}
 */
function control(name, setting, text, names) {
  if (setting.type === "array") return h("textarea", { name, rows: 2, class: "mono" }, text);
  if (setting.type === "boolean")
    return select(
      name,
      [
        ["false", t("no")],
        ["true", t("yes")],
      ],
      text,
    );
  const choices = setting.enum ?? names;
  if (choices) {
    return select(
      name,
      [...new Set([...(setting.default === undefined ? [""] : []), ...choices, text])],
      text,
    );
  }
  if (setting.writeOnly)
    return h("input", { name, type: "password", autocomplete: "new-password" });
  const number = setting.type === "integer" && {
    type: "number",
    min: setting.minimum,
    max: setting.maximum,
  };
  return h("input", { name, value: text, ...number });
}

/** The schema's words are Markdown. @param {Setting} setting @param {string[] | undefined} names */
function hint(setting, names) {
  const choices =
    setting.type === "array" && (setting.items?.enum ?? names)?.slice(0, 12).join(", ");
  return [
    setting.description.replace(/\[([^\]]*)\]\([^)]*\)/g, "$1").replaceAll("`", ""),
    setting.type === "array" && t("One on each line."),
    choices && `(${choices})`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** @param {Schema} schema @param {Item | undefined} item */
async function makeEntries(schema, item) {
  const settings = Object.entries(schema.properties).filter(([, setting]) => !setting.readOnly);
  /** @type {Record<string, string[]>} */
  const known = {};
  for (const plural of new Set(settings.flatMap(([, setting]) => setting["x-names"] ?? []))) {
    known[plural] = (await listAll(plural)).map(({ name }) => name);
  }
  return settings.map(([name, setting]) => {
    const names = known[setting["x-names"] ?? ""],
      fallback = textOf(setting.default);
    // Some defaults depend on other settings, so a new object only hints at them.
    const hinted = !item && !setting.enum && setting.type !== "boolean";
    const before = hinted ? "" : textOf(item?.[name] ?? fallback);
    const input = control(name, setting, before, names);
    if (hinted) input.setAttribute("placeholder", fallback);
    if (item?.secrets.includes(name))
      input.setAttribute("placeholder", t("set; type to change it"));
    const element = field(
      title(name) + (setting["x-required"] ? " *" : ""),
      input,
      hint(setting, names),
    );
    return { name, setting, input, element, before: input.value };
  });
}

/** @param {string} plural @param {Item} item @param {string | null} etag */
function deleteButton(plural, { name }, etag) {
  return button(
    t("Delete"),
    () =>
      ask(
        t("Delete {}?", name),
        note(t("This cannot be undone.")),
        submitButton(t("Delete"), "danger"),
        async () => {
          await api("DELETE", `${plural}/${encodeURIComponent(name)}`, { etag });
          location.hash = `#/settings/${plural}`;
        },
      ),
    { class: "warn" },
  );
}

/** @param {string} plural @param {Schema} schema @param {string | undefined} name */
async function editor(plural, schema, name) {
  const response =
    name === undefined ? null : await request("GET", `${plural}/${encodeURIComponent(name)}`);
  /** @type {Item | undefined} */
  const item = await response?.json();
  const etag = response?.headers.get("ETag") ?? null,
    entries = await makeEntries(schema, item);
  const locked = item?.source === "file" || !may(...subjects[plural].roles);
  const isMain = (/** @type {typeof entries[0]} */ { name, setting }) =>
    entries.length <= SHORT_FORM ||
    setting["x-required"] ||
    name === "password" ||
    subjects[plural].columns.includes(name);
  const grid = (/** @type {typeof entries} */ some, /** @type {Node | false} */ first = false) =>
    h(
      "fieldset",
      { class: "fields", disabled: locked },
      first,
      some.map(({ element }) => element),
    );
  const named = h("input", { name: "name", required: true, autocomplete: "off" });
  const rest = entries.filter((entry) => !isMain(entry));
  const more = h("details", {}, h("summary", {}, t("More settings")), grid(rest));

  /** Only what was changed is sent, so secrets and defaults stay as they are. */
  async function save() {
    const changes = entries
      .filter(({ input, before, element }) => input.value !== before && !element.hidden)
      .map(({ name, setting, input }) => [name, valueOf(setting, input.value)]);
    const body = Object.fromEntries(changes),
      path = `${plural}/${encodeURIComponent(name ?? named.value.trim())}`;
    try {
      await (item
        ? api("PATCH", path, { body, etag })
        : api("PUT", path, { body, headers: { "If-None-Match": "*" } }));
    } catch (error) {
      const wrong = entries.find(
        (entry) => error instanceof ApiError && entry.name === error.field,
      );
      more.open ||= rest.some((entry) => entry === wrong);
      wrong?.input.focus();
      throw error;
    }
    toast(t("Saved."));
    location.hash = `#/settings/${plural}`;
  }

  /** A link's first setting is its type, which decides what else applies. */
  function followType() {
    for (const { setting, element } of entries) {
      element.hidden = setting["x-types"]?.includes(entries[0].input.value) === false;
    }
  }
  entries[0].input.addEventListener("change", followType);
  followType();
  return card(
    name ?? t("New"),
    item?.error && problem(item.error),
    item?.source === "file" &&
      note(t("This comes from the configuration file, and can be changed only there.")),
    form(
      save,
      [
        grid(entries.filter(isMain), !item && field(`${t("Name")} *`, named)),
        rest.length > 0 && more,
      ],
      !locked && [submitButton(t("Save")), item && deleteButton(plural, item, etag)],
    ),
  );
}

/** @param {string} plural */
async function list(plural) {
  /** @type {Item[]} */
  const items = await listAll(plural);
  /** @type {(name: string) => [string, (item: Item) => Node | string]} */
  const column = (name) => [
    title(name),
    (item) =>
      typeof item[name] === "boolean"
        ? item[name]
          ? t("yes")
          : t("no")
        : h("span", { class: "excerpt" }, textOf(item[name], ", ")),
  ];
  return card(
    "",
    table(
      items,
      [
        [
          t("Name"),
          (item) => [
            h(
              "a",
              { href: `#/settings/${plural}/edit/${encodeURIComponent(item.name)}` },
              item.name,
            ),
            item.error && problem(item.error),
          ],
        ],
        ...subjects[plural].columns
          .filter((name) => items.some((item) => name in item))
          .map(column),
        [t("Source"), (item) => (item.source === "file" ? t("file") : "API")],
      ],
      t("None yet."),
    ),
  );
}

/** @param {Page} page */
export async function objectsPage({ root, path: [wanted, action, name] }) {
  const plurals = Object.keys(subjects).filter((plural) => plural !== "users" || may());
  const plural = plurals.includes(wanted) ? wanted : plurals[0];
  const view = action
    ? await editor(plural, (await api("GET", "schema"))[plural], name)
    : await list(plural);
  show(
    root,
    heading(
      t("Settings"),
      !action &&
        may(...subjects[plural].roles) &&
        h("a", { class: "button primary", href: `#/settings/${plural}/new` }, t("New")),
    ),
    tabs(
      plurals.map((one) => [`#/settings/${one}`, title(one)]),
      `#/settings/${plural}`,
    ),
    view,
  );
}
