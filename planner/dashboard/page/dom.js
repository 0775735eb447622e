// Building and updating elements. Strings only ever become text nodes, so no name can become markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} id
 */
export function find(tag, id) {
  const element = document.querySelector(`${tag}#${id}`);
  if (!element) throw new Error(`the page has no ${tag}#${id}`);
  return /** @type {HTMLElementTagNameMap[Tag]} */ (element);
}

/**
 * Leaves equal text alone, which keeps a selection, and keeps a screen reader from repeating it.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {Element} element
 * @param {Record<string, string | number | boolean | undefined>} attributes undefined removes one
 */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined) element.removeAttribute(name);
    else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, String(value));
  }
}

/**
 * @param {Element} note
 * @param {Tone | undefined} tone
 * @param {string} text
 */
export function setNote(note, tone, text) {
  for (const each of ["good", "warn", "bad", "info", "idle"]) note.classList.toggle(each, each === tone);
  setText(note, text);
}

/**
 * Sets a CSS variable to a percentage between 0 and 100.
 * @param {HTMLElement} element
 * @param {string} variable
 * @param {number} fraction
 */
export function setShare(element, variable, fraction) {
  element.style.setProperty(variable, `${(100 * Math.min(Math.max(fraction || 0, 0), 1)).toFixed(2)}%`);
}

/**
 * Gives an element the colour of the clip with this place in the topology.
 * @param {HTMLElement} element
 * @param {number} index
 */
export function setClipColour(element, index) {
  const hues = [262, 175, 310, 60, 350, 220];
  element.style.setProperty("--clip", `oklch(var(--clip-lightness) 0.16 ${hues[index % hues.length]})`);
}

/**
 * @template Item
 * @typedef {{element: HTMLElement, update: (item: Item) => void}} View
 */

/**
 * Returns a function that makes a parent's children show a list. An item keeps its element for as long as it
 * keeps its key, so focus, scrolling and transitions outlast an update.
 * @template Item
 * @param {HTMLElement} parent
 * @param {(item: Item) => string | number} keyOf
 * @param {(item: Item) => View<Item>} makeView
 * @returns {(items: Item[]) => void}
 */
export function keyedList(parent, keyOf, makeView) {
  /** @type {Map<string | number, View<Item>>} */
  const views = new Map();
  return (items) => {
    const wanted = new Set(items.map(keyOf));
    for (const [key, view] of views) {
      if (wanted.has(key)) continue;
      view.element.remove();
      views.delete(key);
    }
    const focused = document.activeElement;
    let next = parent.firstElementChild;
    for (const item of items) {
      const view = views.get(keyOf(item)) ?? makeView(item);
      views.set(keyOf(item), view);
      view.update(item);
      if (view.element === next) next = next.nextElementSibling;
      else parent.insertBefore(view.element, next);
    }
    // An element that moves loses the focus.
    if (focused instanceof HTMLElement && focused !== document.activeElement)
      focused.focus({ preventScroll: true });
  };
}

/**
 * Returns a function that gives a menu these names to choose from.
 * @param {HTMLSelectElement} menu
 * @returns {(things: {name: string}[]) => void}
 */
export function nameMenu(menu) {
  return keyedList(
    menu,
    ({ name }) => name,
    ({ name }) => ({ element: new Option(name, name), update() {} }),
  );
}
