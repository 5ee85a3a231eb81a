/* Finding a message, what happened to it, and a test send. */
import { api, listAll, may } from "./api.js";
import { h, show } from "./dom.js";
import { money, t, time, word } from "./i18n.js";
import {
  ask,
  badge,
  button,
  card,
  facts,
  field,
  form,
  heading,
  live,
  note,
  problem,
  select,
  submitButton,
  table,
} from "./widgets.js";

/**
 * @typedef {object} Trace
 * @property {string} id
 * @property {string} account
 * @property {string} kind
 * @property {string} protocol
 * @property {string} from
 * @property {string} to
 * @property {number} parts
 * @property {string | null} link
 * @property {string} status
 * @property {string} submitted_at
 * @property {string | null} finished_at
 * @property {string[]} smsc_ids
 * @property {string | null} [reason]
 * @property {string | null} [text]
 * @property {string | null} [amount]
 * @property {string | null} [currency]
 * @property {{time: string, event: string, detail: string | null}[]} timeline
 */
/** @typedef {import("./widgets.js").Page} Page */

/** No phone number is longer (E.164), even with a "00" before it, and no id is shorter. */
const NUMBER_DIGITS_MAX = 17;

/** @param {Trace[]} traces */
export function traceTable(traces) {
  return table(
    traces,
    [
      [
        t("Submitted"),
        (m) => h("a", { href: `#/messages/id/${m.id}` }, time(m.submitted_at)),
        "nowrap",
      ],
      [t("Account"), (m) => m.account],
      [t("From"), (m) => m.from],
      [t("To"), (m) => m.to],
      [t("Link"), (m) => m.link],
      [t("State"), (m) => [badge(m.status), h("small", {}, m.reason)]],
    ],
    t("No messages."),
  );
}

/** @param {AbortSignal} signal @param {string} id */
function traceView(signal, id) {
  const view = live(signal, async () => {
    /** @type {Trace} */
    const m = await api("GET", `messages/${encodeURIComponent(id)}`);
    const cancel =
      may("operator") &&
      ["queued", "scheduled"].includes(m.status) &&
      button(t("Cancel message"), () => api("DELETE", `messages/${m.id}`).then(view.update), {
        class: "warn",
      });
    return h(
      "div",
      { class: "split" },
      card(
        t("Message {}", m.id),
        h(
          "div",
          { class: "actions status" },
          badge(m.status),
          m.reason,
          h("span", { class: "gap" }),
          cancel,
        ),
        facts([
          [t("Account"), m.account],
          [t("From"), m.from],
          [t("To"), m.to],
          [t("Protocol"), m.protocol.toUpperCase()],
          [t("Kind"), word(m.kind)],
          [t("Parts"), m.parts],
          [t("Link"), m.link],
          [t("SMSC ids"), m.smsc_ids.join(", ")],
          [t("Amount"), m.currency && money(m.amount, m.currency)],
        ]),
        m.text && facts([[t("Text"), h("span", { dir: "auto" }, m.text)]]),
      ),
      card(
        t("Timeline"),
        h(
          "ol",
          { class: "timeline" },
          m.timeline.map((step) =>
            h(
              "li",
              {},
              h("strong", {}, word(step.event)),
              step.detail && ` · ${step.detail}`,
              h("small", {}, time(step.time, true)),
            ),
          ),
        ),
      ),
    );
  });
  return view.element;
}

/** @param {string} to */
async function searchView(to) {
  /** @type {Trace[]} */
  const found = [];
  const view = card("");
  /** @param {string} after */
  async function more(after) {
    const { items, next } = await api("GET", "messages", { query: { to, after, limit: 50 } });
    found.push(...items);
    show(
      view,
      traceTable(found),
      next &&
        h(
          "div",
          {},
          button(t("Show more"), () => more(next)),
        ),
    );
  }
  await more("");
  return view;
}

async function testSend() {
  const accounts = (await listAll("accounts")).map(({ name }) => name);
  await ask(
    t("Send a test message"),
    [
      note(t("It is sent and billed like any message of the account.")),
      field(t("Account"), select("account", accounts)),
      field(t("To"), h("input", { name: "to", type: "tel", required: true })),
      field(t("From"), h("input", { name: "from" }), t("Empty: the account's default sender")),
      field(t("Text"), h("textarea", { name: "text", rows: 3, required: true, dir: "auto" })),
    ],
    submitButton(t("Send")),
    async ({ from, ...rest }) => {
      const { messages } = await api("POST", "messages", { body: from ? { from, ...rest } : rest });
      location.hash = `#/messages/id/${messages[0].id}`;
    },
  );
}

/** @param {Page} page */
export async function messagesPage({ root, path: [by, wanted = ""], signal }) {
  const search = form(
    ({ query }) => {
      const text = query.replace(/[\s()]/g, "");
      const isId = /^\d+$/.test(text) && text.length > NUMBER_DIGITS_MAX;
      location.hash = `#/messages/${isId ? "id" : "to"}/${encodeURIComponent(text)}`;
    },
    field(
      t("Phone number or message id"),
      h("input", { name: "query", type: "search", required: true, value: wanted }),
    ),
    submitButton(t("Search")),
    "inline",
  );
  show(
    root,
    heading(t("Messages"), may("operator") && button(t("Send a test message"), testSend)),
    card("", search),
  );
  if (by === "id") root.append(traceView(signal, wanted));
  else if (by) root.append(await searchView(wanted).catch(problem));
}
