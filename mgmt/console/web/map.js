/* A drawing of an area: its shapes, its cells and their neighbours. It needs no map tiles. */
import { h, svg } from "./dom.js";
import { number, t } from "./i18n.js";

/**
 * @typedef {object} AreaMap the answer of POST /v1/broadcasts/map
 * @property {boolean} whole_network
 * @property {string[]} polygons
 * @property {string[]} circles
 * @property {string[]} cells
 * @property {number} cell_count
 * @property {{cell: string, lat: number, lon: number, chosen: boolean}[]} sites
 */
/** @typedef {[number, number]} Point latitude and longitude */

const WIDTH = 480,
  HEIGHT = 300,
  MARGIN = 0.8,
  KM_PER_DEGREE = 111.2,
  CELLS_SHOWN = 12;

/** @param {string} text @returns {Point} */
function point(text) {
  const [lat, lon] = text.split(",").map(Number);
  return [lat, lon];
}

/** The points at that distance on the sphere. @param {string} text @returns {Point[]} */
function ring(text) {
  const [centre, km] = text.split(" "),
    rad = Math.PI / 180;
  const [lat, lon] = point(centre).map((degrees) => degrees * rad);
  const reach = (Number(km) / KM_PER_DEGREE) * rad,
    { sin, cos } = Math;
  return Array.from({ length: 72 }, (_, step) => {
    const bearing = step * 5 * rad;
    const north = Math.asin(sin(lat) * cos(reach) + cos(lat) * sin(reach) * cos(bearing));
    const east = Math.atan2(
      sin(bearing) * sin(reach) * cos(lat),
      cos(reach) - sin(lat) * sin(north),
    );
    return [north / rad, (lon + east) / rad];
  });
}

/** Fits the points into the drawing, also across 180°. @param {Point[]} points */
function projection(points) {
  const [lat0, lon0] = points[0],
    squeeze = Math.cos((lat0 * Math.PI) / 180);
  /** @param {Point} at @returns {Point} kilometres east and south */
  const flat = ([lat, lon]) => [
    (((lon - lon0 + 540) % 360) - 180) * squeeze * KM_PER_DEGREE,
    (lat0 - lat) * KM_PER_DEGREE,
  ];
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
    const all = points.map((at) => flat(at)[axis]);
    return [Math.min(...all), Math.max(...all)];
  });
  const scale =
    MARGIN * Math.min(WIDTH / Math.max(right - left, 1), HEIGHT / Math.max(bottom - top, 1));
  /** @param {Point} at */
  const place = (at) => {
    const [x, y] = flat(at);
    return [
      WIDTH / 2 + (x - (left + right) / 2) * scale,
      HEIGHT / 2 + (y - (top + bottom) / 2) * scale,
    ];
  };
  return { place, scale };
}

/** @param {number} scale pixels a kilometre */
function ruler(scale) {
  const km = 10 ** Math.floor(Math.log10(WIDTH / 3 / scale));
  return [
    svg("path", { class: "ruler", d: `M12 ${HEIGHT - 16}v5h${km * scale}v-5` }),
    svg("text", { x: 12, y: HEIGHT - 22 }, `${number(km, 1)} km`),
    svg("text", { x: WIDTH - 30, y: 22 }, "↑N"),
  ];
}

/** @param {AreaMap} area @param {string} label */
function drawing(area, label) {
  const shapes = [
    ...area.polygons.map((text) => text.split(" ").map(point)),
    ...area.circles.map(ring),
  ];
  const chosen = area.sites.filter((site) => site.chosen);
  const points = [
    ...shapes.flat(),
    ...chosen.map(({ lat, lon }) => /** @type {Point} */ ([lat, lon])),
  ];
  if (!points.length) return null;
  const { place, scale } = projection(points);
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    shapes.map((shape) => svg("polygon", { points: shape.map(place).join(" ") })),
    area.sites.map((site) => {
      const [cx, cy] = place([site.lat, site.lon]);
      return svg(
        "circle",
        { cx, cy, r: site.chosen ? 3.5 : 2.5, class: site.chosen && "chosen" },
        svg("title", {}, site.cell),
      );
    }),
    ruler(scale),
  );
}

/** @param {AreaMap} area */
export function areaMap(area) {
  const shapes = area.polygons.length + area.circles.length;
  const label = area.whole_network
    ? t("The whole network")
    : t("Cells and location areas: {}. Shapes: {}.", number(area.cell_count), shapes);
  const figure = drawing(area, label);
  return h(
    "figure",
    { class: area.whole_network ? "map everywhere" : "map" },
    figure,
    !figure &&
      h(
        "ul",
        {},
        area.cells.slice(0, CELLS_SHOWN).map((cell) => h("li", {}, cell)),
        area.cell_count > CELLS_SHOWN && h("li", {}, "…"),
      ),
    h("figcaption", {}, label),
  );
}
