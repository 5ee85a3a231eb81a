/* Backlogs, and captures of a peer's PDUs: the tools for when traffic does not move. */
import { api, download, listAll, may } from "./api.js";
import { h, show } from "./dom.js";
import { number, t, time, word } from "./i18n.js";
import { traceTable } from "./messages.js";
import {
  ask,
  badge,
  button,
  card,
  field,
  heading,
  live,
  note,
  select,
  submitButton,
  table,
  toast,
} from "./widgets.js";

/**
 * @typedef {{kind: string, account: string, link?: string, protocol?: string, priority: number,
 *   depth: number, oldest_at: string | null}} Backlog
 * @typedef {{id: string, account?: string, link?: string, started_at: string, running: boolean,
 *   bytes: number}} Capture
 * @typedef {import("./overview.js").Status} Status
 */

/** @param {Backlog} backlog */
function scope({ link, account, priority }) {
  return { link, account, priority };
}

/** @param {Backlog} backlog */
function cancel(backlog) {
  return ask(
    t("Cancel these messages"),
    h(
      "p",
      {},
      t(
        "Messages of {} that wait for {} will never be sent: {} now.",
        backlog.account,
        backlog.link ?? "",
        number(backlog.depth),
      ),
    ),
    submitButton(t("Cancel these messages"), "danger"),
    async () => {
      const { messages } = await api("POST", "backlog/cancel", { body: scope(backlog) });
      toast(t("Messages being cancelled: {}", number(messages)));
    },
  );
}

/** @param {Backlog} backlog */
async function reroute(backlog) {
  /** @type {Status} */
  const { links } = await api("GET", "status");
  const others = links.filter(({ name, type }) => name !== backlog.link && type !== "cbc");
  await ask(
    t("Reroute"),
    field(
      t("Link"),
      select(
        "to",
        others.map(({ name }) => name),
      ),
    ),
    submitButton(t("Reroute")),
    async ({ to }) => {
      const { messages } = await api("POST", "backlog/reroute", {
        body: { ...scope(backlog), to },
      });
      toast(t("Messages being moved: {}", number(messages)));
    },
  );
}

/** @param {Backlog[]} backlogs @param {HTMLElement} inspection */
function backlogCard(backlogs, inspection) {
  /** @param {Backlog} backlog */
  async function inspect(backlog) {
    const { items } = await api("GET", "backlog/messages", {
      query: { ...scope(backlog), limit: 20 },
    });
    show(inspection, card(t("The first in the queue"), traceTable(items)));
  }
  return card(
    t("Backlogs"),
    table(
      backlogs,
      [
        [
          t("Waiting for"),
          (b) => b.link ?? [word(b.kind), b.protocol && ` (${b.protocol.toUpperCase()})`],
        ],
        [t("Account"), (b) => b.account],
        [t("Priority"), (b) => b.priority, "num"],
        [t("Messages"), (b) => number(b.depth), "num"],
        [t("Oldest"), (b) => time(b.oldest_at), "nowrap"],
        [
          "",
          (b) =>
            b.link &&
            h(
              "div",
              { class: "actions" },
              button(t("Inspect"), () => inspect(b)),
              may("operator") && [
                button(t("Reroute"), () => reroute(b)),
                button(t("Cancel"), () => cancel(b), { class: "warn" }),
              ],
            ),
          "end",
        ],
      ],
      t("Nothing is waiting."),
      (b) => JSON.stringify(scope(b)),
    ),
  );
}

/** Types of link that carry no PDUs over TCP. */
const UNCAPTURED = ["cbc", "modem", "flute"];

/** @param {() => unknown} then */
async function startCapture(then) {
  /** @type {Status} */
  const { links, accounts } = await api("GET", "status");
  /** @type {(kind: string, label: string) => (one: {name: string}) => [string, string]} */
  const option =
    (kind, label) =>
    ({ name }) => [`${kind}:${name}`, `${label} ${name}`];
  await ask(
    t("Capture"),
    [
      note(t("The file opens in Wireshark. Passwords are blanked, but message text is not.")),
      field(
        t("Peer"),
        select("peer", [
          ...accounts.map(option("account", t("Account"))),
          ...links.filter(({ type }) => !UNCAPTURED.includes(type)).map(option("link", t("Link"))),
        ]),
      ),
      field(
        t("Seconds"),
        h("input", { name: "seconds", type: "number", min: 1, value: 60, required: true }),
      ),
    ],
    submitButton(t("Capture")),
    ({ peer, seconds }) => {
      const [kind, name] = peer.split(":");
      return api("POST", "captures", { body: { [kind]: name, seconds: Number(seconds) } }).then(
        then,
      );
    },
  );
}

/** @param {Capture[]} captures @param {() => unknown} then */
function captureCard(captures, then) {
  return card(
    t("Captures"),
    table(
      captures,
      [
        [t("Peer"), (c) => c.account ?? c.link],
        [t("Started"), (c) => time(c.started_at), "nowrap"],
        [t("State"), (c) => badge(c.running ? "active" : "ended")],
        [t("Bytes"), (c) => number(c.bytes), "num"],
        [
          "",
          (c) =>
            h(
              "div",
              { class: "actions" },
              button(t("Download"), () =>
                download(`${c.account ?? c.link}.pcap`, `captures/${c.id}`),
              ),
              button(t("Delete"), () => api("DELETE", `captures/${c.id}`).then(then)),
            ),
          "end",
        ],
      ],
      t("No captures."),
      (c) => c.id,
    ),
  );
}

/** @param {import("./widgets.js").Page} page */
export function queuesPage({ root, signal }) {
  const inspection = h("div");
  const backlogs = live(signal, async () => backlogCard(await listAll("backlog"), inspection));
  /** @type {ReturnType<typeof live> | null} */
  const captures = may("operator")
    ? live(signal, async () => captureCard(await listAll("captures"), () => captures?.update()))
    : null;
  show(
    root,
    heading(t("Queues"), captures && button(t("Capture"), () => startCapture(captures.update))),
    backlogs.element,
    inspection,
    captures?.element,
  );
}
