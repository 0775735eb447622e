// Which nodes the tree shows, and how its branches run. Nothing here touches the page.

/**
 * @typedef {object} Row
 * @property {NodeStatus} node
 * @property {string[]} guides For each level above it: "passing", "branch", "last" or "".
 * @property {boolean | undefined} open Undefined if it has no children.
 * @property {Below} below
 *
 * @typedef {{nodes: number, troubled: number, matches: number}} Below
 */

/** Levels begin open for as long as the rows number no more than this. */
const comfortableRows = 60;

/** @param {NodeStatus} node */
export const isTroubled = (node) => node.state === "down" || node.warnings.length > 0;

/** @param {NodeStatus[]} nodes */
function childrenByName(nodes) {
  /** @type {Map<string | undefined, NodeStatus[]>} */
  const children = new Map(nodes.map((node) => [node.name, []]));
  for (const node of nodes) children.get(node.parent)?.push(node);
  return (/** @type {NodeStatus} */ node) => children.get(node.name) ?? [];
}

/**
 * @param {NodeStatus[]} nodes parents before their children
 * @param {(node: NodeStatus) => boolean} matches
 */
function countBelow(nodes, matches) {
  /** @type {Map<string | undefined, Below>} */
  const below = new Map(nodes.map((node) => [node.name, { nodes: 0, troubled: 0, matches: 0 }]));
  const of = (/** @type {NodeStatus} */ node) => /** @type {Below} */ (below.get(node.name));
  for (const node of [...nodes].reverse()) {
    const above = below.get(node.parent);
    if (!above) continue;
    above.nodes += of(node).nodes + 1;
    above.troubled += of(node).troubled + Number(isTroubled(node));
    above.matches += of(node).matches + Number(matches(node));
  }
  return of;
}

/**
 * The depth from which nodes begin closed.
 * @param {NodeStatus} server
 * @param {(node: NodeStatus) => NodeStatus[]} childrenOf
 */
function comfortableDepth(server, childrenOf) {
  let rows = 0;
  for (let depth = 0, level = [server]; level.length > 0; ++depth, level = level.flatMap(childrenOf)) {
    rows += level.length;
    if (rows > comfortableRows) return Math.max(depth - 1, 1);
  }
  return Infinity;
}

/**
 * With a filter, the rows are the nodes that match it and those above them, all open.
 * @param {NodeStatus[]} nodes
 * @param {Map<string, boolean>} opened what the user has opened and closed
 * @param {(node: NodeStatus) => boolean} [filter]
 */
export function outline(nodes, opened, filter) {
  const matches = filter ?? (() => true);
  const childrenOf = childrenByName(nodes);
  const below = countBelow(nodes, matches);
  const isShown = (/** @type {NodeStatus} */ node) => matches(node) || below(node).matches > 0;
  const openDepth = comfortableDepth(nodes[0], childrenOf);
  /** @type {Row[]} */
  const rows = [];

  /**
   * @param {NodeStatus} node
   * @param {string[]} guides
   */
  function visit(node, guides) {
    const children = childrenOf(node).filter(isShown);
    const open = filter !== undefined || (opened.get(node.name) ?? guides.length < openDepth);
    rows.push({ node, guides, open: children.length > 0 ? open : undefined, below: below(node) });
    if (!open) return;
    const inherited = guides.map((guide) => (guide === "branch" || guide === "passing" ? "passing" : ""));
    for (const child of children) visit(child, [...inherited, child === children.at(-1) ? "last" : "branch"]);
  }

  for (const server of nodes.slice(0, 1).filter(isShown)) visit(server, []);
  return rows;
}
