/* The list of broadcasts, and the page of one. */
import { confirmed, kindBanner, kindTag, phone, placeText } from "./alert.js";
import { api, may } from "./api.js";
import { composer, whereIs } from "./composer.js";
import { h, show } from "./dom.js";
import { t, time, title, word } from "./i18n.js";
import { areaMap } from "./map.js";
import {
  badge,
  button,
  card,
  facts,
  heading,
  live,
  note,
  problem,
  table,
  tabs,
  toast,
} from "./widgets.js";

/** @typedef {import("./alert.js").Broadcast} Broadcast */
/** @typedef {import("./alert.js").Version} Version */
/** @typedef {import("./widgets.js").Page} Page */

const OPEN = ["awaiting_approval", "scheduled", "active"];
const STATES = [...OPEN, "ended", "cancelled", "failed"];

/** One click, since a wrong alert must stop at once. @param {Broadcast} broadcast
 * @param {() => unknown} then */
function cancelButton({ id, state }, then) {
  return (
    may("operator") &&
    OPEN.includes(state) &&
    button(
      t("Cancel broadcast"),
      async () => {
        await api("DELETE", `broadcasts/${id}`);
        toast(t("The broadcast is cancelled."));
        await then();
      },
      { class: "warn", "data-key": id },
    )
  );
}

/** @param {Page} page @param {string} state */
function listPage({ root, signal }, state) {
  let limit = 50;
  const list = live(signal, async () => {
    /** @type {{items: Broadcast[], next: string | null}} */
    const { items, next } = await api("GET", "broadcasts", { query: { state, limit } });
    return card(
      "",
      table(
        items,
        [
          [
            t("Created"),
            (b) => h("a", { href: `#/broadcasts/${b.id}` }, time(b.created_at)),
            "nowrap",
          ],
          [t("Kind"), (b) => [kindTag(b.kind), ` ${b.message_id}`], "nowrap"],
          [
            t("Text"),
            (b) =>
              h(
                "span",
                { class: "excerpt", dir: "auto" },
                b.messages[0].text ?? (b.etws ? "ETWS" : "Push/CBS"),
              ),
          ],
          [t("Area"), placeText],
          [t("State"), (b) => [badge(b.state), b.pending_update && badge("awaiting_approval")]],
          ["", (b) => cancelButton(b, list.update), "end"],
        ],
        t("No broadcasts."),
        (b) => b.id,
      ),
      next &&
        limit < 1000 &&
        h(
          "div",
          {},
          button(t("Show more"), () => {
            limit = Math.min(limit * 2, 1000);
            return list.update();
          }),
        ),
    );
  });
  show(
    root,
    heading(
      t("Broadcasts"),
      may("operator") &&
        h("a", { class: "button primary", href: "#/broadcasts/new" }, t("New broadcast")),
    ),
    tabs(
      [
        ["#/broadcasts", t("All")],
        ...STATES.map(
          (name) => /** @type {[string, string]} */ ([`#/broadcasts/${name}`, title(name)]),
        ),
      ],
      location.hash,
    ),
    list.element,
  );
}

/** It approves the version on the screen, and no later one. @param {Broadcast} broadcast
 * @param {Version} version @param {() => unknown} then */
function approveButton({ id }, version, then) {
  return (
    may("operator") &&
    button(
      t("Approve"),
      () =>
        confirmed(version, t("Approve"), async () => {
          await api("POST", `broadcasts/${id}/approve`, { etag: `"${version.version}"` });
          await then();
        }),
      { class: version.kind === "warning" ? "danger" : "primary", "data-key": version.version },
    )
  );
}

/** @param {Version} version */
function versionFacts(version) {
  return facts([
    [t("Identifier"), `${version.message_id} ${word(version.purpose)}`],
    [t("Serial"), version.messages.map(({ serial }) => serial).join(", ")],
    [t("Area"), placeText(version)],
    [t("Start"), time(version.start)],
    [t("End"), time(version.end)],
    [t("Repeat (seconds)"), version.repeat_seconds],
    [t("Category"), word(version.category)],
    [t("Version"), version.version],
    [t("Author"), version.author],
    [t("Approver"), version.approver],
  ]);
}

/** @param {Broadcast} broadcast */
function linksCard({ links }) {
  return card(
    t("Cell broadcast centres"),
    table(
      links,
      [
        [t("Link"), (link) => link.name],
        [t("State"), (link) => badge(link.state)],
        [t("Accepted at"), (link) => time(link.accepted_at), "nowrap"],
        [t("Reason"), (link) => link.detail],
      ],
      t("No links."),
    ),
    note(t("Phones never confirm a broadcast.")),
  );
}

/** @param {Page} page @param {string} id */
function detailPage({ root, signal }, id) {
  /** @type {Map<number, import("./map.js").AreaMap>} */
  const maps = new Map();

  /** @param {Version} version @param {import("./dom.js").Child} left */
  async function versionView(version, left) {
    const map = await Promise.resolve(
      maps.get(version.version) ?? api("POST", "broadcasts/map", { body: whereIs(version) }),
    ).then((area) => {
      maps.set(version.version, area);
      return areaMap(area);
    }, problem);
    return h(
      "div",
      { class: "stack" },
      kindBanner(version.kind),
      h(
        "div",
        { class: "split" },
        h("div", { class: "stack" }, left, card(t("Area"), map)),
        card(t("On the phone"), phone(version)),
      ),
    );
  }

  const view = live(
    signal,
    async () => {
      /** @type {Broadcast} */
      const broadcast = await api("GET", `broadcasts/${encodeURIComponent(id)}`);
      const update = broadcast.pending_update;
      const controls = h(
        "div",
        { class: "actions status" },
        badge(broadcast.state),
        broadcast.reason,
        h("span", { class: "gap" }),
        broadcast.state === "awaiting_approval" && approveButton(broadcast, broadcast, view.update),
        may("operator") &&
          OPEN.includes(broadcast.state) &&
          h("a", { class: "button", href: `#/broadcasts/${id}/update` }, t("Update")),
        cancelButton(broadcast, view.update),
      );
      return [
        await versionView(broadcast, [
          card("", controls, versionFacts(broadcast)),
          linksCard(broadcast),
        ]),
        update &&
          (await versionView(
            update,
            card(
              t("This update awaits approval"),
              versionFacts(update),
              h("div", {}, approveButton(broadcast, update, view.update)),
            ),
          )),
      ];
    },
    1,
  );
  show(root, heading(t("Broadcast {}", id)), view.element);
}

/** @param {Page} page */
export async function broadcastsPage(page) {
  const [first = "", second] = page.path;
  if (first === "new") await composer(page);
  else if (!first || STATES.includes(first)) listPage(page, first);
  else if (second)
    await composer(page, await api("GET", `broadcasts/${encodeURIComponent(first)}`));
  else detailPage(page, first);
}
