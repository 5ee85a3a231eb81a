/* Who changed what, newest first. */
import { api } from "./api.js";
import { h, show } from "./dom.js";
import { t, time } from "./i18n.js";
import { button, card, heading, table } from "./widgets.js";

/** @typedef {{time: string, actor: string, action: string, object: string, detail: string}} Entry */

const PAGE = 100;

/** @param {import("./widgets.js").Page} page */
export async function auditPage({ root }) {
  /** @type {Entry[]} */
  const entries = [];
  const view = card("");
  /** @param {string} after */
  async function more(after) {
    const { items, next } = await api("GET", "audit", {
      query: { order: "newest", after, limit: PAGE },
    });
    entries.push(...items);
    show(
      view,
      table(
        entries,
        [
          [t("Time"), (entry) => time(entry.time), "nowrap"],
          [t("Who"), (entry) => entry.actor, "nowrap"],
          [t("Action"), (entry) => entry.action, "nowrap"],
          [t("Object"), (entry) => entry.object],
          [t("Detail"), (entry) => entry.detail],
        ],
        t("No entries."),
      ),
      items.length === PAGE &&
        h(
          "div",
          {},
          button(t("Show more"), () => more(next)),
        ),
    );
  }
  await more("");
  show(root, heading(t("Audit log")), view);
}
