/* Writing a broadcast, or an update of one, with the gateway's own preview beside it. */
import { areaMap } from "./map.js";
import { confirmed, kindBanner, phone } from "./alert.js";
import { api, listAll, randomKey } from "./api.js";
import { h, refresh, show } from "./dom.js";
import { t, word } from "./i18n.js";
import {
  button,
  card,
  field,
  form,
  heading,
  lines,
  note,
  problem,
  select,
  submitButton,
  values,
} from "./widgets.js";

/** @typedef {import("./alert.js").Broadcast} Broadcast */
/** @typedef {import("./alert.js").Version} Version */

const PAUSE_MS = 200;

/** A test comes first, so that nothing real is sent by leaving the form as it is. */
function identifiers() {
  /** @type {[string, [number, string][]][]} */
  const groups = [
    [
      t("Tests"),
      [
        [4380, "monthly test"],
        [4381, "exercise"],
        [4398, "state or local test"],
        [4355, "ETWS test"],
      ],
    ],
    [
      t("Real alerts"),
      [
        [4370, "national alert"],
        [4371, "extreme alert"],
        [4375, "severe alert"],
        [4379, "child abduction alert"],
        [4396, "public safety alert"],
        [4352, "ETWS earthquake"],
        [4353, "ETWS tsunami"],
      ],
    ],
  ];
  return h(
    "select",
    { name: "preset" },
    groups.map(([label, ids]) =>
      h(
        "optgroup",
        { label },
        ids.map(([id, purpose]) => h("option", { value: id }, `${id} · ${word(purpose)}`)),
      ),
    ),
    h("option", { value: "" }, t("Another identifier")),
  );
}

/** @param {string | null} [language] @param {string | null} [text] */
function textRow(language, text) {
  return h(
    "div",
    { class: "text-row" },
    field(t("Text"), h("textarea", { name: "text", rows: 4, dir: "auto" }, text)),
    field(t("Language"), h("input", { name: "language", value: language, placeholder: "en" })),
  );
}

/** @param {Version} [base] */
function whatFields(base) {
  const preset = identifiers();
  const custom = field(
    t("Number"),
    h("input", {
      name: "message_id",
      type: "number",
      min: 0,
      max: 65535,
      value: base?.message_id ?? 40960,
    }),
  );
  const texts = h(
    "div",
    { class: "stack" },
    base?.messages.map(({ language, text }) => textRow(language, text)) ?? textRow(),
  );
  const push = field(
    t("Push link"),
    h("input", { name: "push", type: "url" }),
    t("With a link, the text becomes its title and it goes as Push/CBS."),
  );
  if (base) preset.value = String(base.message_id);
  if (preset.selectedIndex < 0) preset.value = "";
  const reveal = () => {
    custom.hidden = push.hidden = Boolean(preset.value);
  };
  preset.addEventListener("change", reveal);
  reveal();
  return card(
    t("What"),
    h("div", { class: "fields" }, field(t("Identifier"), preset), custom),
    texts,
    push,
    h(
      "div",
      {},
      button(t("Add a language"), () => texts.append(textRow())),
    ),
  );
}

/** @param {string[]} areas @param {boolean} updating */
function whereFields(areas, updating) {
  const choice = (/** @type {string} */ value, /** @type {string} */ label) =>
    h("label", { class: "choice" }, h("input", { type: "checkbox", name: "area", value }), label);
  const box = (/** @type {string} */ name, /** @type {string} */ placeholder) =>
    h("textarea", { name, rows: 2, placeholder, class: "mono" });
  return card(
    t("Where"),
    updating && note(t("Choose nothing to keep the present area.")),
    h(
      "div",
      { class: "choices" },
      areas.map((name) => choice(name, name)),
      choice("*", t("The whole network")),
    ),
    h(
      "details",
      {},
      h("summary", {}, t("Cells and shapes, one on each line")),
      field(t("Cells"), box("cells", "460-00-4660-22136")),
      field(t("Circles"), box("circles", "39.91,116.40 2.5"), t("Latitude, longitude and km.")),
      field(t("Polygons"), box("polygons", "39.9,116.3 39.9,116.5 40.0,116.4")),
    ),
  );
}

/** @param {Version} [base] */
function whenFields(base) {
  const categories = ["normal", "high_priority", "background"];
  return card(
    t("When"),
    h(
      "div",
      { class: "fields" },
      field(
        t("Start"),
        h("input", { name: "start", type: "datetime-local" }),
        base ? t("Empty: as it is") : t("Empty: now. In this browser's time zone."),
      ),
      field(
        t("End"),
        h("input", { name: "end", type: "datetime-local" }),
        base ? t("Empty: as it is") : t("Empty: after an hour"),
      ),
      field(
        t("Repeat (seconds)"),
        h("input", {
          name: "repeat_seconds",
          type: "number",
          min: 1,
          max: 4095,
          value: base?.repeat_seconds ?? 60,
        }),
      ),
      field(
        t("Category"),
        select(
          "category",
          categories.map((name) => [name, word(name)]),
          base?.category,
        ),
      ),
    ),
  );
}

/** The members that are not empty. @param {HTMLFormElement} element */
function whereOf(element) {
  const entered = values(element);
  return Object.fromEntries(
    [
      ["areas", new FormData(element).getAll("area")],
      ...["cells", "circles", "polygons"].map((name) => [name, lines(entered[name])]),
    ].filter(([, list]) => list.length),
  );
}

/** @param {HTMLFormElement} element @param {Version} [base] */
function bodyOf(element, base) {
  const entered = values(element),
    data = new FormData(element);
  const id = Number(entered.preset || entered.message_id || NaN);
  const [first, ...rest] = data.getAll("text").map((text, index) => ({
    text: `${text}`.trim(),
    language: `${data.getAll("language")[index]}`.trim(),
  }));
  const translations = rest.filter(({ text }) => text);
  const instant = (/** @type {string} */ local) => (local ? new Date(local).toISOString() : null);
  const what =
    !entered.preset && entered.push
      ? { push: { url: entered.push, text: first.text } }
      : {
          text: first.text || null,
          language: (first.text && first.language) || null,
          translations: translations.length ? translations : null,
          etws: id >= 4352 && id <= 4359 ? { ...base?.etws, type: undefined } : null,
        };
  return {
    message_id: id,
    ...what,
    ...whereOf(element),
    category: entered.category,
    start: instant(entered.start),
    end: instant(entered.end),
    repeat_seconds: Number(entered.repeat_seconds) || null,
  };
}

/** The area of a version as request members. @param {Version} version */
export function whereIs({ areas, cells, polygons, circles }) {
  return areas.includes("*") ? { areas: "*" } : { cells, polygons, circles };
}

/** @param {import("./widgets.js").Page} page @param {Broadcast} [broadcast] to update */
export async function composer({ root, signal }, broadcast) {
  const base = broadcast?.pending_update ?? broadcast;
  const areas = (await listAll("areas")).map((area) => String(area.name));
  const banner = h("div"),
    screen = h("div", {}, phone()),
    map = h("div"),
    verdict = h("div");
  const send = submitButton(base ? t("Send the update") : t("Send"));
  const element = form(
    submit,
    [whatFields(base), whereFields(areas, Boolean(base)), whenFields(base), verdict],
    send,
    "stack",
  );
  let key = randomKey(),
    turn = 0,
    timer = 0,
    drawn = "";

  /** An update that names no area is previewed with the old one. @returns {Promise<Broadcast>} */
  const preview = (/** @type {object} */ body) =>
    api("POST", "broadcasts/preview", {
      body: { ...whereNow(), ...body },
    });

  function whereNow() {
    const chosen = whereOf(element);
    return base && !Object.keys(chosen).length ? whereIs(base) : chosen;
  }

  async function submit() {
    const body = bodyOf(element, base);
    await confirmed(await preview(body), send.textContent ?? "", async () => {
      const { id } = await (base
        ? api("PUT", `broadcasts/${broadcast?.id}`, { body, etag: `"${base.version}"` })
        : api("POST", "broadcasts", { body, headers: { "Idempotency-Key": key } }));
      location.hash = `#/broadcasts/${id}`;
    });
  }

  async function draw() {
    const body = whereNow(),
      mine = (drawn = JSON.stringify(body));
    const figure = !Object.keys(body).length
      ? note(t("Choose an area to see it here."))
      : await api("POST", "broadcasts/map", { body }).then(areaMap, problem);
    if (mine === drawn) show(map, figure);
  }

  async function judge() {
    const mine = ++turn,
      body = bodyOf(element, base),
      placed = Object.keys(whereNow()).length > 0;
    if (JSON.stringify(whereNow()) !== drawn) draw();
    // Stand-ins let the banner and the phone show before the form is whole. Nothing sends them.
    const blank = !("push" in body) && !body.text && !body.etws;
    try {
      const seen = await preview({
        ...body,
        ...(!placed && { areas: "*" }),
        ...(blank && { text: "…" }),
      });
      if (mine !== turn) return;
      refresh(banner, kindBanner(seen.kind));
      refresh(screen, phone(seen));
      send.className = seen.kind === "warning" ? "danger" : "primary";
      send.disabled = !placed || blank;
      show(
        verdict,
        seen.state === "awaiting_approval" && note(t("A second person must approve it.")),
        placed &&
          seen.links
            .filter(({ detail }) => detail)
            .map(({ name, detail }) => problem(`${name}: ${detail}`)),
      );
    } catch (error) {
      if (mine !== turn) return;
      send.disabled = true;
      show(banner);
      show(screen, phone());
      show(verdict, placed || !blank ? problem(error) : null);
    }
  }

  element.addEventListener("input", () => {
    key = randomKey();
    clearTimeout(timer);
    timer = setTimeout(judge, PAUSE_MS);
  });
  signal.addEventListener("abort", () => clearTimeout(timer));
  send.disabled = true;
  show(
    root,
    heading(base ? t("Update broadcast") : t("New broadcast")),
    banner,
    h(
      "div",
      { class: "split" },
      element,
      h("div", { class: "stack" }, card(t("On the phone"), screen), card(t("Area"), map)),
    ),
  );
  judge();
}
