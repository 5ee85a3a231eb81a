/* Statements, balances and top-ups, and the download of CDRs. */
import { api, download, listAll, may, randomKey, request, save } from "./api.js";
import { h, show } from "./dom.js";
import { money, number, t, time, word } from "./i18n.js";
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
  select,
  submitButton,
  table,
  tabs,
  toast,
} from "./widgets.js";

/**
 * @typedef {{account: string, kind: string, rule: string, tariff: string, currency: string,
 *   messages: number, parts: number, amount: string}} Total
 * @typedef {{time: string, reference: string, amount: string, currency: string, balance: string,
 *   user: string, note: string | null}} Entry
 * @typedef {{account: string, currency: string, balance: string, reserved: string,
 *   low: boolean}} Balance
 * @typedef {import("./widgets.js").Page} Page
 */

/** The file is gathered in the browser's memory. */
const DOWNLOAD_BYTES_MAX = 500e6;
const PAGE_RECORDS = 10000;

/** @type {[string, (total: Total) => string, string][]} */
const totalColumns = [
  [t("Messages"), (total) => number(total.messages), "num"],
  [t("Parts"), (total) => number(total.parts), "num"],
  [t("Amount"), (total) => money(total.amount, total.currency), "num"],
];

/** The API reads dates in the gateway's zone, where it may be another day than in the browser's. */
async function gatewayDate() {
  return String((await api("GET", "status")).time).slice(0, 10);
}

/** @param {string} date @param {number} days */
function later(date, days) {
  return new Date(Date.parse(date) + days * 86400e3).toISOString().slice(0, 10);
}

/** @param {string} account @param {string} what */
function accountPath(account, what) {
  return `accounts/${encodeURIComponent(account)}/${what}`;
}

/** @param {string} account */
function accountLink(account) {
  return account
    ? h("a", { href: `#/billing/accounts/${encodeURIComponent(account)}` }, account)
    : "–";
}

/** @param {Page} page */
function summary({ signal }) {
  return live(
    signal,
    async () => {
      /** @type {[Total[], Balance[]]} */
      const [totals, balances] = await Promise.all([
        listAll("reports", { by: "account" }),
        listAll("balances"),
      ]);
      return [
        card(
          t("This month"),
          table(
            totals,
            [[t("Account"), (total) => accountLink(total.account)], ...totalColumns],
            t("No traffic."),
          ),
        ),
        balances.length > 0 &&
          card(
            t("Prepaid accounts"),
            table(
              balances,
              [
                [t("Account"), (b) => [accountLink(b.account), " ", b.low && badge("low")]],
                [t("Reserved"), (b) => money(b.reserved, b.currency), "num"],
                [t("Balance"), (b) => money(b.balance, b.currency), "num"],
              ],
              "",
            ),
          ),
      ];
    },
    10,
  ).element;
}

/** The reference makes a second click harmless. @param {string} account @param {() => unknown} then */
function topUp(account, then) {
  return ask(
    t("Top up {}", account),
    [
      field(
        t("Amount"),
        h("input", { name: "amount", required: true, inputmode: "decimal" }),
        t("A negative amount is a correction."),
      ),
      field(
        t("Reference"),
        h("input", { name: "reference", required: true, value: randomKey().slice(0, 12) }),
        t("Such as the number of the payment. The same one is never booked twice."),
      ),
      field(t("Note"), h("input", { name: "note" })),
    ],
    submitButton(t("Top up")),
    ({ note: remark, ...rest }) =>
      api("POST", accountPath(account, "balance"), {
        body: remark ? { ...rest, note: remark } : rest,
      }).then(then),
  );
}

/** @param {AbortSignal} signal @param {string} account */
function balanceView(signal, account) {
  const view = live(
    signal,
    async () => {
      const b = await api("GET", accountPath(account, "balance"));
      if (!b.prepaid) return card(t("Balance"), note(t("This account is not prepaid.")));
      /** @type {Entry[]} */
      const ledger = await listAll(accountPath(account, "ledger"));
      return [
        card(
          t("Balance"),
          h(
            "div",
            { class: "actions" },
            h("strong", { class: "figure" }, money(b.balance, b.currency)),
            b.low && badge("low"),
            h("span", { class: "gap" }),
            may("billing") &&
              button(t("Top up"), () => topUp(account, view.update), { class: "primary" }),
          ),
          facts([
            [t("Topped up"), money(b.credited)],
            [t("Charged"), money(b.charged)],
            [t("Reserved"), money(b.reserved)],
            [t("Credit limit"), money(b.credit_limit)],
          ]),
        ),
        card(
          t("Ledger"),
          table(
            ledger.sort((a, z) => Date.parse(z.time) - Date.parse(a.time)).slice(0, 100),
            [
              [t("Time"), (entry) => time(entry.time), "nowrap"],
              [t("Reference"), (entry) => [entry.reference, h("small", {}, entry.note)]],
              [t("User name"), (entry) => entry.user],
              [t("Amount"), (entry) => money(entry.amount, entry.currency), "num"],
              [t("Balance"), (entry) => money(entry.balance, entry.currency), "num"],
            ],
            t("No top-ups."),
          ),
        ),
      ];
    },
    10,
  );
  return view.element;
}

/** @param {string} account */
async function statementCard(account) {
  const result = h("div", { class: "stack" }),
    path = accountPath(account, "statement");
  /** @param {Record<string, string>} query */
  async function draw({ period }) {
    /** @type {{items: Total[], totals: Total[]}} */
    const { items, totals } = await api("GET", path, { query: { period } });
    show(
      result,
      table(
        items,
        [
          [t("Kind"), (item) => word(item.kind)],
          [t("Tariff"), (item) => item.tariff],
          [t("Rule"), (item) => item.rule],
          ...totalColumns,
        ],
        t("No traffic."),
      ),
      h(
        "div",
        { class: "actions" },
        totals.map((total) => h("strong", {}, t("Total: {}", money(total.amount, total.currency)))),
        h("span", { class: "gap" }),
        button(t("Download"), () =>
          download(`statement-${account}-${period}.csv`, path, { period, format: "csv" }),
        ),
      ),
    );
  }
  const month = (await gatewayDate()).slice(0, 7);
  await draw({ period: month });
  return card(
    t("Statement"),
    form(
      draw,
      field(
        t("Month or day, as 2026-01 or 2026-01-31"),
        h("input", { name: "period", value: month, required: true }),
      ),
      submitButton(t("Show"), ""),
      "inline",
    ),
    result,
  );
}

/** @param {Page} page @param {string[]} names */
async function accounts({ path: [, wanted], signal }, names) {
  const account = wanted ?? names[0];
  if (!account) return card("", note(t("No accounts.")));
  const choice = select("account", names, account);
  choice.addEventListener("change", () => {
    location.hash = `#/billing/accounts/${encodeURIComponent(choice.value)}`;
  });
  return [
    h("div", { class: "fields" }, field(t("Account"), choice)),
    balanceView(signal, account),
    await statementCard(account),
  ];
}

/**
 * Follows the cursor to the first page that is not full: under traffic none is ever empty. Each
 * page of CSV has the header, which is kept once.
 * @param {Record<string, string>} filters @param {AbortSignal} signal @param {HTMLElement} progress
 */
async function gatherCdrs(filters, signal, progress) {
  const parts = [];
  for (let after = "", size = 0; !signal.aborted;) {
    const query = { ...filters, format: "csv", limit: PAGE_RECORDS, after };
    const response = await request("GET", "cdrs", { query });
    const bytes = new Uint8Array(await response.arrayBuffer());
    const rows = bytes.subarray(bytes.indexOf("\n".charCodeAt(0)) + 1);
    parts.push(after ? rows : bytes);
    if (Number(response.headers.get("Records")) < PAGE_RECORDS) return parts;
    size += rows.length;
    if (size > DOWNLOAD_BYTES_MAX)
      throw new Error(t("That is too much for a browser. Use ismg cdr export."));
    progress.textContent = `${number(size / 1e6, 1)} MB`;
    after = response.headers.get("Next-Cursor") ?? "";
  }
  return null;
}

/** @param {Page} page @param {string[]} names */
async function cdrs({ signal }, names) {
  const today = await gatewayDate();
  const progress = h("span", { class: "note", role: "status" });
  /** @type {(values: string[], label?: (value: string) => string) => [string, string][]} */
  const anyOf = (values, label = word) => [
    ["", t("All")],
    ...values.map((value) => /** @type {[string, string]} */ ([value, label(value)])),
  ];
  return card(
    t("CDRs"),
    form(
      async ({ last, ...filters }) => {
        const parts = await gatherCdrs({ ...filters, until: later(last, 1) }, signal, progress);
        if (!parts) return;
        save(`cdrs-${filters.since}-${last}.csv`, parts);
        toast(t("The file is saved."));
      },
      h(
        "div",
        { class: "fields" },
        field(t("Account"), select("account", anyOf(names, String))),
        field(
          t("First day"),
          h("input", { name: "since", type: "date", required: true, value: later(today, -1) }),
        ),
        field(
          t("Last day"),
          h("input", { name: "last", type: "date", required: true, value: today }),
        ),
        field(t("Kind"), select("kind", anyOf(["mt", "mo", "push", "broadcast"]))),
        field(
          t("State"),
          select(
            "status",
            anyOf(["delivered", "sent", "failed", "expired", "cancelled", "unknown"]),
          ),
        ),
      ),
      [submitButton(t("Download CSV")), progress],
    ),
    note(t("Days are those of the gateway's time zone.")),
  );
}

/** @param {Page} page */
export async function billingPage(page) {
  const [tab = "summary"] = page.path;
  const names = (await listAll("accounts")).map(({ name }) => String(name));
  const view = tab === "accounts" ? accounts : tab === "cdrs" ? cdrs : summary;
  show(
    page.root,
    heading(t("Billing")),
    tabs(
      [
        ["#/billing/summary", t("This month")],
        ["#/billing/accounts", t("Balances and statements")],
        ["#/billing/cdrs", t("CDRs")],
      ],
      `#/billing/${tab}`,
    ),
    await view(page, names),
  );
}
