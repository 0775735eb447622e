// One node's row in the tree.

import { make, setAttributes, setText } from "./dom.js";
import * as format from "./format.js";
import { gaugeView, linkReading, memoryReading } from "./gauge.js";
import { isTroubled } from "./outline.js";

/**
 * @typedef {import("./outline.js").Row} Row
 *
 * @typedef {object} Owner
 * @property {(row: Row) => {chosen: boolean, tabStop: boolean, rate: number | undefined}} stateOf
 * @property {(row: Row, onKnob: boolean) => void} click
 * @property {(event: KeyboardEvent, row: Row) => void} press
 */

/** Deeper rows are indented no further. */
const mostGuides = 6;

/** @param {Row} row */
function remarkOn({ node, open, below }) {
  const remarks = [node.state === "down" ? "down" : node.warnings[0]];
  if (node.state === "up" && node.fed_by !== node.parent) remarks.push(`fed by ${node.fed_by}`);
  if (open === false) remarks.push(`${format.number(below.nodes)} below`);
  if (open === false && below.troubled > 0) remarks.push(`${format.number(below.troubled)} in trouble`);
  return remarks.filter(Boolean).join(", ") || (node.role === "server" ? "server" : "");
}

/** @param {Row} row */
function toneOf({ node, open, below }) {
  if (node.state === "down") return "bad";
  return isTroubled(node) || node.fed_by !== node.parent || (open === false && below.troubled > 0)
    ? "warn"
    : "good";
}

/**
 * @param {Owner} owner
 * @returns {import("./dom.js").View<Row>}
 */
export function rowView(owner) {
  const [guides, knob, name, remark] = [
    make("span", "guides"),
    make("span", "knob"),
    make("b"),
    make("small"),
  ];
  const [link, memory, viewers] = [gaugeView(), gaugeView(), make("span", "viewers")];
  const place = make("div", "place", guides, knob, make("div", "", name, remark));
  const element = make("div", "", place, link.element, memory.element, viewers);
  let drawnGuides = "";
  return {
    element,
    update(row) {
      const { node, open } = row;
      const { chosen, tabStop, rate } = owner.stateOf(row);
      setAttributes(element, {
        class: `node ${toneOf(row)}`,
        role: "treeitem",
        tabindex: tabStop ? 0 : -1,
        "aria-level": row.guides.length + 1,
        "aria-expanded": open,
        "aria-selected": chosen,
      });
      if (drawnGuides !== row.guides.join())
        guides.replaceChildren(...row.guides.slice(-mostGuides).map((guide) => make("i", guide)));
      drawnGuides = row.guides.join();
      setAttributes(place, { title: [node.name, node.trouble ?? [], node.warnings].flat().join("\n") });
      setText(name, node.name);
      setText(remark, remarkOn(row));
      setText(viewers, format.number(node.viewers));
      if (node.link) link.update(linkReading(node.link, rate));
      if (node.memory) memory.update(memoryReading(node.memory));
      element.onclick = (event) => owner.click(row, event.target === knob);
      element.onkeydown = (event) => owner.press(event, row);
    },
  };
}
