/* Signing in, and making the first admin. */
import { api, setToken } from "./api.js";
import { h, show } from "./dom.js";
import { language, switchLanguage, t } from "./i18n.js";
import { button, field, form, note, submitButton } from "./widgets.js";

export function brand() {
  return h("div", { class: "brand" }, h("img", { src: "console/icon.svg", alt: "" }), "ismg");
}

export function languageButton() {
  const other =
    language === "en" ? { label: "中文", lang: "zh" } : { label: "English", lang: "en" };
  return button(other.label, switchLanguage, { lang: other.lang });
}

/** @param {string} name @param {string} autocomplete */
export function passwordInput(name, autocomplete) {
  return h("input", { name, type: "password", required: true, autocomplete });
}

/** @param {HTMLElement} app @param {() => unknown} signedIn */
export async function loginPage(app, signedIn) {
  const { needed } = await api("GET", "setup").catch(() => ({ needed: false }));
  const name = () =>
    field(
      t("User name"),
      h("input", {
        name: "name",
        required: true,
        autocomplete: "username",
        autocapitalize: "none",
      }),
    );
  const enter = (/** @type {string} */ path) => async (/** @type {object} */ body) => {
    setToken((await api("POST", path, { body })).token);
    await signedIn();
  };
  const setup = () =>
    form(
      enter("setup"),
      [
        note(t("There is no user yet. Make the first admin.")),
        field(
          t("Setup code"),
          h("input", { name: "code", required: true, autocomplete: "off" }),
          t("It is in the file setup-code, in the gateway's data folder."),
        ),
        name(),
        field(t("Password"), passwordInput("password", "new-password")),
      ],
      [submitButton(t("Make the admin")), languageButton()],
    );
  const byPassword = () =>
    form(
      enter("session"),
      [name(), field(t("Password"), passwordInput("password", "current-password"))],
      [submitButton(t("Sign in")), languageButton()],
    );
  const byToken = form(
    async ({ token }) => {
      await api("GET", "session", { headers: { Authorization: `Bearer ${token.trim()}` } });
      setToken(token.trim());
      await signedIn();
    },
    field(t("Token"), passwordInput("token", "off")),
    submitButton(t("Use this token"), ""),
  );

  show(
    app,
    h(
      "div",
      { class: "login" },
      h(
        "main",
        { class: "card" },
        brand(),
        h("h1", {}, t("Gateway console")),
        needed ? setup() : byPassword(),
        !needed && h("details", {}, h("summary", {}, t("Sign in with a token")), byToken),
      ),
    ),
  );
  app.querySelector("input")?.focus();
}
