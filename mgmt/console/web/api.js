/* The management API. The token lives in this tab alone, and no cookie carries it. */
import { h } from "./dom.js";
import { t } from "./i18n.js";

/**
 * @typedef {object} Options
 * @property {unknown} [body]
 * @property {Record<string, string | number | null | undefined>} [query] empty ones are left out
 * @property {Record<string, string>} [headers]
 * @property {string | null} [etag] for If-Match
 */

export const session = { name: "", role: "" };

export class ApiError extends Error {
  /** @param {string} message @param {number} status @param {string} [field] */
  constructor(message, status, field) {
    super(message);
    this.status = status;
    this.field = field;
  }
}

/** Whether the user is an admin, or has one of these roles. @param {string[]} roles */
export function may(...roles) {
  return session.role === "admin" || roles.includes(session.role);
}

export function hasToken() {
  return sessionStorage.getItem("token") !== null;
}

/** @param {string | null} token */
export function setToken(token) {
  if (token === null) sessionStorage.removeItem("token");
  else sessionStorage.setItem("token", token);
}

/**
 * The path is what follows /v1/. Throws an ApiError unless the status is 2xx.
 * @param {string} method @param {string} path @param {Options} options
 */
export async function request(method, path, { body, query = {}, headers = {}, etag } = {}) {
  const url = new URL(`v1/${path}`, location.href),
    token = sessionStorage.getItem("token");
  for (const [name, value] of Object.entries(query)) {
    if (value != null && value !== "") url.searchParams.set(name, String(value));
  }
  const response = await fetch(url, {
    method,
    body: body === undefined ? null : JSON.stringify(body),
    headers: {
      ...headers,
      ...(token && { Authorization: `Bearer ${token}` }),
      ...(etag && { "If-Match": etag }),
      ...(body !== undefined && { "Content-Type": "application/json" }),
    },
  }).catch(() => {
    throw new ApiError(t("The gateway does not answer."), 0);
  });
  if (response.ok) return response;
  if (response.status === 401 && token && !path.startsWith("session")) {
    setToken(null);
    dispatchEvent(new Event("signedout"));
  }
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(problem.detail ?? `HTTP ${response.status}`, response.status, problem.field);
}

/** @param {string} method @param {string} path @param {Options} [options] @returns {Promise<any>} */
export async function api(method, path, options) {
  const text = await (await request(method, path, options)).text();
  return text ? JSON.parse(text) : null;
}

/**
 * Every item of a list.
 * @param {string} path @param {Options["query"]} [query] @returns {Promise<any[]>}
 */
export async function listAll(path, query) {
  const items = [];
  for (let after = ""; ;) {
    const page = await api("GET", path, { query: { ...query, after } });
    items.push(...page.items);
    if (!page.next || !page.items.length) return items;
    after = page.next;
  }
}

/** @param {string} name @param {BlobPart[]} parts */
export function save(name, parts) {
  const href = URL.createObjectURL(new Blob(parts));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** @param {string} name @param {string} path @param {Options["query"]} [query] */
export async function download(name, path, query) {
  save(name, [await (await request("GET", path, { query })).blob()]);
}

export function randomKey() {
  return [...crypto.getRandomValues(new Uint32Array(4))].map((n) => n.toString(16)).join("");
}
