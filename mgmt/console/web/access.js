/* One's own password, and sessions and tokens. */
import { api, listAll, may, session, setToken } from "./api.js";
import { h, show } from "./dom.js";
import { t, time, word } from "./i18n.js";
import { passwordInput } from "./login.js";
import { ask, button, card, field, heading, live, submitButton, table, toast } from "./widgets.js";

/**
 * @typedef {{id: string, user: string, kind: string, label: string | null, created_at: string,
 *   expires_at: string | null}} Token
 */

function changePassword() {
  return ask(
    t("Change password"),
    [
      field(t("Password"), passwordInput("password", "current-password")),
      field(t("New password"), passwordInput("new_password", "new-password")),
    ],
    submitButton(t("Save")),
    async (body) => {
      setToken((await api("PUT", "session/password", { body })).token);
      toast(t("Saved."));
    },
  );
}

/** @param {HTMLElement} result @param {() => unknown} then */
function makeToken(result, then) {
  return ask(
    t("New token"),
    [
      field(t("Label"), h("input", { name: "label", required: true }), t("What will use it")),
      may() &&
        field(t("User name"), h("input", { name: "user", required: true, value: session.name })),
    ],
    submitButton(t("Save")),
    async (body) => {
      const { token } = await api("POST", "tokens", { body });
      show(
        result,
        card(
          t("Copy this token now. It is not shown again."),
          h("code", { class: "secret" }, token),
        ),
      );
      await then();
    },
  );
}

/** @param {import("./widgets.js").Page} page */
export function accessPage({ root, signal }) {
  const result = h("div");
  const list = live(
    signal,
    async () => {
      /** @type {Token[]} */
      const tokens = await listAll("tokens");
      return card(
        t("Sessions and tokens"),
        table(
          tokens,
          [
            [t("User name"), (one) => one.user],
            [t("Kind"), (one) => word(one.kind)],
            [t("Label"), (one) => one.label],
            [t("Created"), (one) => time(one.created_at), "nowrap"],
            [t("Expires"), (one) => time(one.expires_at), "nowrap"],
            [
              "",
              (one) =>
                button(t("Revoke"), () => api("DELETE", `tokens/${one.id}`).then(list.update), {
                  class: "warn",
                }),
              "end",
            ],
          ],
          t("No tokens."),
          (one) => one.id,
        ),
      );
    },
    10,
  );
  show(
    root,
    heading(
      t("Access"),
      button(t("Change password"), changePassword),
      button(t("New token"), () => makeToken(result, list.update), { class: "primary" }),
    ),
    result,
    list.element,
  );
}
