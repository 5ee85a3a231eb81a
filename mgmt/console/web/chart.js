/* A small line chart of the last few minutes. */
import { h, svg } from "./dom.js";
import { number, t } from "./i18n.js";

export const SPAN_MS = 3 * 60 * 1000;
const WIDTH = 300,
  HEIGHT = 100;

/** @typedef {{label: string, points: [number, number | null][]}} Series times and values */

/** The next of 1, 2, 5, 10, 20 and so on. @param {number} value */
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return unit * ([1, 2, 5].find((step) => step * unit >= value) ?? 10);
}

/** A gap in the values is a gap in the line. @param {Series} series @param {number} top
 * @param {number} spanMs */
function path({ points }, top, spanMs) {
  const now = points.at(-1)?.[0] ?? 0;
  return points
    .map(([at, value], index) => {
      if (value === null) return "";
      const x = WIDTH * (1 - (now - at) / spanMs),
        y = HEIGHT * (1 - value / top);
      const place = `${x.toFixed(1)} ${y.toFixed(1)}`;
      return points[index - 1]?.[1] == null ? `M${place}h0` : `L${place}`;
    })
    .join("");
}

/** The first series gives the headline. @param {string} title @param {string} unit
 * @param {Series[]} series @param {number} [ceiling] */
export function chart(title, unit, series, ceiling) {
  const all = series.flatMap(({ points }) => points.map(([, value]) => value ?? 0));
  const top = ceiling ?? roundUp(Math.max(0, ...all));
  const { points } = series[0],
    latest = points.findLast(([, value]) => value !== null)?.[1];
  const known = points.length ? Date.now() - points[0][0] : 0;
  const spanMs = [30e3, 60e3].find((span) => span >= known) ?? SPAN_MS;
  return h(
    "figure",
    { class: "card chart" },
    h(
      "figcaption",
      {},
      h("h2", {}, title),
      h("strong", {}, number(latest, latest && latest < 100 ? 1 : 0), h("small", {}, unit)),
    ),
    h(
      "div",
      { class: "plot" },
      h("span", {}, number(top)),
      svg(
        "svg",
        { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
        svg("path", {
          class: "grid",
          d: [0, 0.5, 1].map((y) => `M0 ${y * HEIGHT}H${WIDTH}`).join(""),
        }),
        series.map((one, index) =>
          svg("path", { class: `line s${index}`, d: path(one, top, spanMs) }),
        ),
      ),
    ),
    h(
      "div",
      { class: "legend" },
      series.map(({ label }, index) => h("span", { class: `s${index}` }, label)),
      h("small", {}, t("last {} s", spanMs / 1000)),
    ),
  );
}
