/* The frame of the console, and the way from an address to its page. */
import { accessPage } from "./access.js";
import { api, hasToken, may, session, setToken } from "./api.js";
import { auditPage } from "./audit.js";
import { billingPage } from "./billing.js";
import { broadcastsPage } from "./broadcasts.js";
import { h, show, svg } from "./dom.js";
import { language, t, word } from "./i18n.js";
import { brand, languageButton, loginPage } from "./login.js";
import { messagesPage } from "./messages.js";
import { objectsPage } from "./objects.js";
import { overviewPage } from "./overview.js";
import { queuesPage } from "./queues.js";
import { button, heading, problem } from "./widgets.js";

/**
 * @type {{name: string, label: string, icon: string, roles?: string[],
 *   draw: (page: import("./widgets.js").Page) => unknown}[]}
 */
const pages = [
  { name: "overview", label: t("Overview"), draw: overviewPage, icon: "M3 12h4l3-8 4 16 3-8h4" },
  { name: "messages", label: t("Messages"), draw: messagesPage, icon: "M4 5h16v11H10l-6 4z" },
  { name: "queues", label: t("Queues"), draw: queuesPage, icon: "M4 6h16M4 12h16M4 18h10" },
  {
    name: "broadcasts",
    label: t("Broadcasts"),
    draw: broadcastsPage,
    icon: "M12 11v10M8.5 7.5a5 5 0 0 0 0 7m7-7a5 5 0 0 1 0 7M5.5 4.5a9 9 0 0 0 0 13m13-13a9 9 0 0 1 0 13",
  },
  { name: "billing", label: t("Billing"), draw: billingPage, icon: "M3 6h18v13H3zM3 10h18M7 15h3" },
  {
    name: "settings",
    label: t("Settings"),
    draw: objectsPage,
    icon: "M4 7h16M4 17h16M9 4v6M15 14v6",
  },
  {
    name: "audit",
    label: t("Audit log"),
    draw: auditPage,
    roles: ["operator"],
    icon: "M12 3l8 3v6c0 5-4 8-8 9-4-1-8-4-8-9V6zM9 12l2 2 4-4",
  },
  {
    name: "access",
    label: t("Access"),
    draw: accessPage,
    icon: "M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4",
  },
];

const app = /** @type {HTMLElement} */ (document.getElementById("app"));
let visit = new AbortController();

async function signOut() {
  await api("DELETE", "session").catch(() => null); // a program's token is not ours to end
  setToken(null);
  await start();
}

/** @param {string} current @param {HTMLElement} root */
function side(current, root) {
  return h(
    "aside",
    { class: "side" },
    button(t("Skip to the page"), () => root.querySelector("h1")?.focus(), { class: "skip" }),
    brand(),
    h(
      "nav",
      { "aria-label": t("Pages") },
      pages
        .filter(({ roles }) => !roles || may(...roles))
        .map(({ name, label, icon }) =>
          h(
            "a",
            { href: `#/${name}`, "aria-current": name === current && "page" },
            svg("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: icon })),
            label,
          ),
        ),
    ),
    h(
      "div",
      { class: "me" },
      h("p", {}, `${session.name} · ${word(session.role)}`),
      languageButton(),
      button(t("Sign out"), signOut),
    ),
  );
}

async function route() {
  if (!session.name) return;
  visit.abort();
  visit = new AbortController();
  const [name, ...path] = location.hash.slice("#/".length).split("/");
  const page = pages.find((known) => known.name === name) ?? pages[0],
    root = h("main");
  document.title = `${page.label} · ismg`;
  show(app, h("div", { class: "shell" }, side(page.name, root), root));
  try {
    await page.draw({ root, path: path.map(decodeURIComponent), signal: visit.signal });
  } catch (error) {
    show(root, heading(page.label), problem(error));
  }
  root.querySelector("h1")?.focus();
}

async function start() {
  visit.abort();
  const user = hasToken() && (await api("GET", "session").catch(() => null));
  Object.assign(session, { name: user?.name ?? "", role: user?.role ?? "" });
  if (user) return route();
  setToken(null);
  return loginPage(app, start);
}

document.documentElement.lang = language;
addEventListener("hashchange", route);
addEventListener("signedout", start);
start();
