/* English and Chinese, and the forms of numbers and times. English text is its own key. */
import { chinese } from "./zh.js";

const chosen = localStorage.getItem("language") ?? navigator.language;
export const language = chosen.startsWith("zh") ? "zh-CN" : "en";

export function switchLanguage() {
  localStorage.setItem("language", language === "en" ? "zh-CN" : "en");
  location.reload();
}

/** Each "{}" takes the next value. @param {string} english @param {(string | number)[]} values */
export function t(english, ...values) {
  const known = language !== "en" && Object.hasOwn(chinese, english);
  return (known ? chinese[english] : english).replaceAll("{}", () => String(values.shift()));
}

/** A word of the API, such as a state. @param {string} name */
export function word(name) {
  return t(name.replaceAll("_", " "));
}

/** @param {number | null | undefined} value */
export function number(value, digits = 0) {
  return value?.toLocaleString(language, { maximumFractionDigits: digits }) ?? "–";
}

/** An RFC 3339 time as the gateway wrote it, so in its zone. @param {string | null} [text] */
export function time(text, precise = false) {
  return text ? text.slice(0, precise ? 23 : 19).replace("T", " ") : "–";
}

/** A decimal string, without the zeros that say nothing. @param {string | null} [amount] */
export function money(amount, currency = "") {
  if (amount == null) return "–";
  const [whole, fraction = ""] = amount.split(".");
  const grouped = whole.replace(/\B(?=(\d{3})+$)/g, ",");
  return `${grouped}.${fraction.replace(/0+$/, "").padEnd(2, "0")} ${currency}`.trim();
}

/** The same as a label or a title. @param {string} name */
export function title(name) {
  return word(name).replace(/^./, (first) => first.toUpperCase());
}
