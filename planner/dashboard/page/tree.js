// The tree of nodes, which works by keyboard as a tree view does.

import { find, keyedList } from "./dom.js";
import { LinkRates } from "./gauge.js";
import { rowView } from "./node_row.js";
import { isTroubled, outline } from "./outline.js";

/** @typedef {import("./outline.js").Row} Row */

/** @param {(node: string) => void} onChoose */
export function treePanel(onChoose) {
  const tree = find("div", "tree");
  const search = find("input", "find-node");
  const onlyTrouble = find("input", "only-trouble");
  const rates = new LinkRates();
  /** @type {Map<string, boolean>} */
  const opened = new Map();
  /** @type {NodeStatus[]} */
  let nodes = [];
  /** @type {Row[]} */
  let rows = [];
  let chosen = "";
  let tabStop = "";

  /** @type {import("./node_row.js").Owner} */
  const owner = {
    stateOf: ({ node: { name } }) => ({
      chosen: name === chosen,
      tabStop: name === tabStop,
      rate: rates.of(name),
    }),
    click: (row, onKnob) =>
      onKnob && row.open !== undefined ? setOpen(row, !row.open) : onChoose(row.node.name),
    press,
  };
  const showRows = keyedList(
    tree,
    (row) => row.node.name,
    () => rowView(owner),
  );

  function draw() {
    const wanted = search.value.trim().toLowerCase();
    /** @param {NodeStatus} node */
    const filter = (node) =>
      node.name.toLowerCase().includes(wanted) && (!onlyTrouble.checked || isTroubled(node));
    rows = outline(nodes, opened, wanted || onlyTrouble.checked ? filter : undefined);
    tabStop = (rows.find((row) => row.node.name === chosen) ?? rows.at(0))?.node.name ?? "";
    showRows(rows);
    find("p", "no-nodes").hidden = rows.length > 0;
  }

  /**
   * @param {Row} row
   * @param {boolean} open
   */
  function setOpen(row, open) {
    opened.set(row.node.name, open);
    draw();
  }

  /** @param {number} index */
  function moveTo(index) {
    if (!rows[index]) return;
    /** @type {HTMLElement} */ (tree.children[index]).focus();
    onChoose(rows[index].node.name);
  }

  /**
   * @param {KeyboardEvent} event
   * @param {Row} row
   */
  function press(event, row) {
    const index = rows.indexOf(row);
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      ArrowDown: () => moveTo(index + 1),
      ArrowUp: () => moveTo(index - 1),
      ArrowRight: () => (row.open === false ? setOpen(row, true) : moveTo(row.open ? index + 1 : index)),
      ArrowLeft: () =>
        row.open ? setOpen(row, false) : moveTo(rows.findIndex(({ node }) => node.name === row.node.parent)),
      Home: () => moveTo(0),
      End: () => moveTo(rows.length - 1),
      Enter: () => moveTo(index),
    };
    const action = actions[event.key];
    if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  }

  /** Scrolls the tree, and not the page, to the chosen row. */
  function reveal() {
    const row = tree.querySelector("[aria-selected=true]")?.getBoundingClientRect();
    const box = tree.getBoundingClientRect();
    if (row && (row.top < box.top - 1 || row.bottom > box.bottom + 1))
      tree.scrollTop += row.top - box.top - box.height / 2;
  }

  search.addEventListener("input", draw);
  onlyTrouble.addEventListener("change", draw);
  return {
    /** @param {Status} status */
    show(status) {
      nodes = status.nodes;
      rates.note(status);
      draw();
    },
    /** @param {string} name */
    choose(name) {
      chosen = name;
      const parents = new Map(nodes.map((node) => [node.name, node.parent]));
      for (let above = parents.get(name); above !== undefined; above = parents.get(above))
        opened.set(above, true);
      draw();
      reveal();
    },
  };
}
