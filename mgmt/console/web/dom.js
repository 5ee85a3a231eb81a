/* Building and refreshing the page. Every string becomes a text node, never markup. */

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | Leaf[] | (Leaf | Leaf[])[]} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined | Function>} Attributes */

/** @param {Child[]} children @returns {(Node | string)[]} */
function nodes(children) {
  return children.flat(2).flatMap((child) => {
    if (child === false || child == null) return [];
    return typeof child === "number" ? String(child) : child;
  });
}

/**
 * @template {Element} E
 * @param {E} element @param {Attributes} attributes @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      element.addEventListener(name.slice("on".length), (event) => value(event));
    } else if (value !== false && value != null) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  element.append(...nodes(children));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {Element} container @param {Child[]} children */
export function show(container, ...children) {
  container.replaceChildren(...nodes(children));
}

/**
 * Makes `old` look like `fresh`, keeping the nodes that are the same, and with them the focus, the
 * selection and a click that has begun. What has a data-key is replaced when that changes, since
 * its listeners belong to its subject.
 * @param {Element} old @param {Element} fresh
 */
function patch(old, fresh) {
  const wanted = [...fresh.childNodes];
  while (old.childNodes.length > wanted.length) old.lastChild?.remove();
  wanted.forEach((node, index) => {
    const present = old.childNodes[index];
    if (!present) old.append(node);
    else if (present.isEqualNode(node)) return;
    else if (present instanceof Element && present.cloneNode().isEqualNode(node.cloneNode())) {
      patch(present, /** @type {Element} */ (node));
    } else present.replaceWith(node);
  });
}

/** Like show(), for what is drawn again and again. @param {Element} container @param {Child[]} to */
export function refresh(container, ...to) {
  patch(container, h("div", {}, ...to));
}

/**
 * Calls `step` now and then every few seconds, while the page is open and in view. The function
 * that it returns does so at once.
 * @param {AbortSignal} signal @param {() => Promise<void>} step
 */
export function poll(signal, step, seconds = 2) {
  /** @type {number | undefined} */
  let timer;
  async function run(first = true) {
    clearTimeout(timer);
    if (signal.aborted) return;
    if (first || !document.hidden) await step();
    clearTimeout(timer);
    timer = setTimeout(run, seconds * 1000, false);
  }
  run();
  return () => run();
}
