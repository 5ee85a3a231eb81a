/* What the pages about broadcasts share: how one looks, and the last question before it goes. */
import { h } from "./dom.js";
import { number, t, title, word } from "./i18n.js";
import { ask, facts, field, submitButton } from "./widgets.js";

/**
 * @typedef {object} Message
 * @property {number} message_id
 * @property {number} serial
 * @property {string | null} language
 * @property {number} page_count
 * @property {string} [encoding]
 * @property {number} [room_left]
 * @property {string | null} [text]
 *
 * @typedef {object} Version
 * @property {number} version
 * @property {string} author
 * @property {string | null} approver
 * @property {number} message_id
 * @property {string} purpose
 * @property {"test" | "warning" | "general"} kind
 * @property {string} start
 * @property {string} end
 * @property {number} repeat_seconds
 * @property {string} category
 * @property {string[]} areas
 * @property {string[]} cells
 * @property {string[]} polygons
 * @property {string[]} circles
 * @property {number} cell_count
 * @property {number} shape_count
 * @property {{type: string}} [etws]
 * @property {Message[]} messages
 *
 * @typedef {{name: string, state: string, detail: string | null, accepted_at: string | null}} Link
 * @typedef {Version & {id: string, state: string, reason: string | null, created_at: string,
 *   links: Link[], pending_update?: Version}} Broadcast
 */

/** @param {Version["kind"]} kind */
export function kindTag(kind) {
  const labels = { test: t("TEST"), warning: t("REAL ALERT"), general: t("Information") };
  return h("span", { class: `kind ${kind}` }, labels[kind]);
}

/** @param {Version["kind"]} kind */
export function kindBanner(kind) {
  const texts = {
    test: t("Only phones that have test alerts turned on will show it."),
    warning: t("Every phone in the area will sound an alarm."),
    general: t("Only phones that listen to this identifier will show it."),
  };
  return h("p", { class: `banner ${kind}` }, kindTag(kind), texts[kind]);
}

/** @param {Version} version */
export function placeText({ areas, cell_count: cells, shape_count: shapes }) {
  if (areas.includes("*")) return t("The whole network");
  const size = cells ? t("cells: {}", number(cells)) : t("shapes: {}", shapes);
  return areas.length ? `${areas.join(", ")} (${size})` : size;
}

/** @param {Message} message */
function pageText({ page_count: pages, encoding, room_left: room }) {
  if (encoding === "8bit")
    return t("Pages: {} of 15 · Push/CBS · {} octets left", pages, number(room));
  const alphabet = encoding === "gsm" ? "GSM 7-bit" : "UCS-2";
  return t("Pages: {} of 15 · {} · {} characters left", pages, alphabet, number(room));
}

/** The text is what the gateway reads back from its own pages. @param {Version} [version] */
export function phone(version) {
  const alerts = version?.messages.map((message) =>
    h(
      "div",
      { class: `popup ${version.kind}` },
      h("h3", {}, version.kind === "warning" && "⚠ ", title(version.purpose)),
      version.etws && h("p", {}, `ETWS: ${word(version.etws.type)}`),
      message.text && h("p", { dir: "auto", lang: message.language }, message.text),
      message.encoding === "8bit" &&
        h("p", {}, t("A push, for phones that have a Push/CBS client.")),
    ),
  );
  return h(
    "figure",
    { class: "phone" },
    h(
      "div",
      { class: "screen", tabindex: 0, role: "group", "aria-label": t("On the phone") },
      alerts,
    ),
    h(
      "figcaption",
      {},
      version?.messages
        .filter((message) => message.page_count)
        .map((message) =>
          h("div", {}, message.language && `${message.language} · `, pageText(message)),
        ),
    ),
  );
}

/**
 * Runs `action`; for a real alert, only once its phrase has been typed.
 * @param {Version} version @param {string} label @param {() => Promise<void>} action
 */
export async function confirmed(version, label, action) {
  if (version.kind !== "warning") return action();
  const phrase = t("ALERT {}", version.message_id);
  const confirm = submitButton(label, "danger");
  const typed = h("input", { name: "confirmation", autocomplete: "off", autofocus: true });
  confirm.disabled = true;
  typed.addEventListener("input", () => {
    confirm.disabled = typed.value.trim().toUpperCase() !== phrase;
  });
  await ask(
    t("This is a real alert"),
    [
      kindBanner("warning"),
      facts([
        [t("Identifier"), `${version.message_id} ${word(version.purpose)}`],
        [t("Area"), placeText(version)],
        [t("Text"), version.messages.map(({ text }) => h("p", { dir: "auto" }, text))],
      ]),
      field(t("Type {} to go on", phrase), typed),
    ],
    confirm,
    action,
  );
}
