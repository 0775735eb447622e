// The headline figures.

import { find, setNote, setShare, setText } from "./dom.js";
import * as format from "./format.js";

/** @param {Status["upstream"]} upstream */
function showSaving({ streams, unicast_streams, bytes, unicast_bytes }) {
  // A link runs a little ahead of its viewers, so a lone viewer would otherwise show a saving below zero.
  const saved = Math.max(1 - bytes / unicast_bytes, 0);
  setText(find("strong", "saved"), unicast_bytes > 0 ? `${Math.floor(100 * saved)}%` : "–");
  const most = Math.max(bytes, unicast_bytes);
  setShare(find("i", "own-bar"), "--share", bytes / most);
  setShare(find("i", "unicast-bar"), "--share", unicast_bytes / most);
  setText(find("span", "own-traffic"), `${format.bytes(bytes)} · ${format.count(streams, "stream")} now`);
  setText(
    find("span", "unicast-traffic"),
    `${format.bytes(unicast_bytes)} · ${format.count(unicast_streams, "stream")} now`,
  );
}

/** @param {Status} status */
export function showSummary({ upstream, nodes, request_counts }) {
  /** @param {(node: NodeStatus) => number} part */
  const total = (part) => nodes.reduce((sum, node) => sum + part(node), 0);
  showSaving(upstream);

  setText(find("strong", "viewers"), format.number(total((node) => node.viewers)));
  setText(
    find("p", "viewers-note"),
    `${format.number(request_counts.booked + request_counts.pending)} more booked`,
  );

  const down = total((node) => Number(node.state === "down"));
  setNote(
    find("strong", "nodes-up"),
    down > 0 ? "bad" : undefined,
    `${format.number(nodes.length - down)} of ${format.number(nodes.length)}`,
  );
  setText(
    find("p", "nodes-note"),
    down > 0 ? `${format.number(down)} down` : `server and ${format.count(nodes.length - 1, "relay")}`,
  );

  const lost = total((node) => node.link?.lost ?? 0);
  const losing = nodes.some((node) => node.link?.lost && node.warnings.length > 0);
  setNote(find("strong", "lost"), losing ? "warn" : undefined, format.number(lost));
  setText(find("p", "lost-note"), `${format.number(total((node) => node.link?.repaired ?? 0))} repaired`);
}
