/* How this node is doing: charts from the differences of its counters, and its peers. */
import { api, may } from "./api.js";
import { SPAN_MS, chart } from "./chart.js";
import { h, show } from "./dom.js";
import { number, t, time, word } from "./i18n.js";
import { badge, button, card, facts, heading, live, problem, table } from "./widgets.js";

/**
 * @typedef {{name: string, type: string, state: string, reason?: string, paused?: boolean,
 *   since: string | null, queued?: number, parts_sent?: number}} Link
 * @typedef {{name: string, accepted: number, reports_waiting: number, inbound_waiting: number,
 *   connections_elsewhere: number, callback_error?: string}} Account
 * @typedef {{id: string, account: string, protocol: string, peer: string, since: string}} Connection
 * @typedef {{gateway_code: string, state: string, host: string, version: string,
 *   started_at: string, connections: number, accepted: number}} GatewayNode
 * @typedef {{count: number, sum_ms: number}} Latency
 * @typedef {object} Status
 * @property {string} version
 * @property {string} gateway_code
 * @property {string} started_at
 * @property {{state: string, reason?: string}} store
 * @property {Record<string, number>} messages
 * @property {{to_smsc: Latency, to_receipt: Latency}} latency
 * @property {{kind: string, object?: string, detail: string}[]} alerts
 * @property {GatewayNode[]} nodes
 * @property {Link[]} links
 * @property {Account[]} accounts
 * @property {Connection[]} connections
 * @property {{account: string, error?: string}[]} sgip_returns
 */
/** @typedef {{at: number} & Record<string, number>} Sample */

/** It outlives the page, so that the charts are not empty on a return. @type {Sample[]} */
let history = [];
let startedAt = "";

/** @param {Status} status */
function remember({ started_at: started, messages: m, latency, links, accounts }) {
  const at = Date.now();
  history = started === startedAt ? history.filter((sample) => sample.at > at - SPAN_MS) : [];
  startedAt = started;
  history.push({
    at,
    accepted: m.accepted,
    refused: m.refused,
    good: m.delivered + m.sent,
    ended: m.delivered + m.sent + m.failed + m.expired + m.unknown,
    timed: latency.to_smsc.count,
    ms: latency.to_smsc.sum_ms,
    forLinks: links.reduce((sum, link) => sum + (link.queued ?? 0), 0),
    forSps: accounts.reduce((sum, one) => sum + one.reports_waiting + one.inbound_waiting, 0),
  });
}

/**
 * How much one counter grew for each unit of another.
 * @param {string} label @param {string} top @param {string} bottom
 * @returns {import("./chart.js").Series}
 */
function ratio(label, top, bottom, factor = 1) {
  return {
    label,
    points: history.slice(1).map((sample, index) => {
      const before = history[index],
        units = sample[bottom] - before[bottom];
      return [sample.at, units ? (factor * (sample[top] - before[top])) / units : null];
    }),
  };
}

/** @param {string} label @param {string} name @returns {import("./chart.js").Series} */
function level(label, name) {
  return { label, points: history.map((sample) => [sample.at, sample[name]]) };
}

function charts() {
  return h(
    "div",
    { class: "charts" },
    chart(t("Traffic"), t("a second"), [
      ratio(word("accepted"), "accepted", "at", 1000),
      ratio(word("refused"), "refused", "at", 1000),
    ]),
    chart(t("Delivery rate"), "%", [ratio(t("delivered or sent"), "good", "ended", 100)], 100),
    chart(t("Latency"), "ms", [ratio(t("mean, to the SMSC"), "ms", "timed")]),
    chart(t("Queues"), t("waiting"), [
      level(t("for links"), "forLinks"),
      level(t("for SPs"), "forSps"),
    ]),
  );
}

/** @param {Link[]} links @param {() => unknown} then */
function linksCard(links, then) {
  const action = (
    /** @type {Link} */ link,
    /** @type {string} */ verb,
    /** @type {string} */ label,
  ) =>
    button(label, () => api("POST", `links/${encodeURIComponent(link.name)}/${verb}`).then(then), {
      "data-key": verb,
    });
  return card(
    t("Links"),
    table(
      links,
      [
        [t("Name"), (link) => link.name],
        [t("Type"), (link) => link.type.toUpperCase()],
        [
          t("State"),
          (link) => [badge(link.paused ? "paused" : link.state), h("small", {}, link.reason)],
        ],
        [t("Since"), (link) => time(link.since), "nowrap"],
        [t("Queued"), (link) => number(link.queued), "num"],
        [t("Parts sent"), (link) => number(link.parts_sent), "num"],
        [
          "",
          (link) =>
            may("operator") &&
            link.type !== "cbc" &&
            h(
              "div",
              { class: "actions" },
              link.paused ? action(link, "resume", t("Resume")) : action(link, "pause", t("Pause")),
              action(link, "rebind", t("Rebind")),
            ),
          "end",
        ],
      ],
      t("No links."),
      (link) => link.name,
    ),
  );
}

/** @param {Status} status */
function accountsCard({ accounts, connections, sgip_returns: returns }) {
  /** @param {Account} account */
  const state = ({ name, connections_elsewhere: elsewhere, callback_error: failure }) => {
    const count = elsewhere + connections.filter(({ account }) => account === name).length;
    const reason = failure ?? returns.find(({ account }) => account === name)?.error;
    return [
      h(
        "span",
        { class: `badge ${reason ? "bad" : count ? "good" : ""}` },
        count ? t("connections: {}", count) : t("no connection"),
      ),
      h("small", {}, reason),
    ];
  };
  return card(
    t("Service providers"),
    table(
      accounts,
      [
        [t("Account"), (account) => account.name],
        [t("State"), state],
        [t("Accepted"), (account) => number(account.accepted), "num"],
        [t("Reports waiting"), (account) => number(account.reports_waiting), "num"],
        [t("Inbound waiting"), (account) => number(account.inbound_waiting), "num"],
      ],
      t("No accounts."),
    ),
  );
}

/** @param {Connection[]} connections @param {() => unknown} then */
function connectionsCard(connections, then) {
  return (
    connections.length > 0 &&
    card(
      t("Connections"),
      table(
        connections,
        [
          [t("Account"), (one) => one.account],
          [t("Protocol"), (one) => one.protocol.toUpperCase()],
          [t("Peer"), (one) => one.peer],
          [t("Since"), (one) => time(one.since), "nowrap"],
          [
            "",
            (one) =>
              may("operator") &&
              button(t("Drop"), () => api("DELETE", `connections/${one.id}`).then(then)),
            "end",
          ],
        ],
        "",
        (one) => one.id,
      ),
    )
  );
}

/** @param {Status} status */
function nodeCard(status) {
  return card(
    t("This node"),
    facts([
      [t("Gateway code"), status.gateway_code],
      [t("Version"), status.version],
      [t("Started"), time(status.started_at)],
      [t("Store"), badge(status.store.state)],
      [t("Accepted"), number(status.messages.accepted)],
      [t("Delivered"), number(status.messages.delivered)],
    ]),
  );
}

/** @param {GatewayNode[]} nodes */
function nodesCard(nodes) {
  return (
    nodes.length > 1 &&
    card(
      t("Nodes"),
      table(
        nodes,
        [
          [t("Gateway code"), (node) => node.gateway_code],
          [t("State"), (node) => badge(node.state)],
          [t("Host"), (node) => node.host],
          [t("Version"), (node) => node.version],
          [t("Started"), (node) => time(node.started_at), "nowrap"],
          [t("Connections"), (node) => number(node.connections), "num"],
          [t("Accepted"), (node) => number(node.accepted), "num"],
        ],
        "",
      ),
    )
  );
}

/** @param {import("./widgets.js").Page} page */
export function overviewPage({ root, signal }) {
  const view = live(signal, async () => {
    /** @type {Status} */
    const status = await api("GET", "status");
    const alerts = status.alerts.map(({ object, detail }) =>
      object ? `${object}: ${detail}` : detail,
    );
    remember(status);
    return [
      h(
        "div",
        { class: "stack" },
        [...new Set([status.store.reason, ...alerts])].filter(Boolean).map(problem),
      ),
      charts(),
      linksCard(status.links, view.update),
      accountsCard(status),
      h("div", {}, connectionsCard(status.connections, view.update)),
      h("div", {}, nodesCard(status.nodes)),
      nodeCard(status),
    ];
  });
  show(root, heading(t("Overview")), view.element);
}
