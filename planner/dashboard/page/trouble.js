// What is wrong and why, and the badge that sums it up.

import { find, keyedList, make, setNote, setText } from "./dom.js";
import * as format from "./format.js";

/** @typedef {{tone: Tone, kind: string, who: string, why: string, node?: string}} Trouble */

const refusalsStayMs = 15 * 60 * 1000;
const mostListed = 100;

/**
 * @template Item
 * @param {Item[]} items
 * @param {(item: Item) => string} keyOf
 */
function groups(items, keyOf) {
  /** @type {Map<string, Item[]>} */
  const byKey = new Map(items.map((item) => [keyOf(item), []]));
  for (const item of items) byKey.get(keyOf(item))?.push(item);
  return [...byKey.values()];
}

/**
 * The gravest first. Nodes that are down for one cause make one entry, as do equal refusals.
 * @param {Status} status
 */
function listTrouble(status) {
  const { time, nodes, clips, cut_off, waiting_for, refusals, trouble: storeTrouble } = status;
  /** @type {Trouble[]} */
  const list = [];
  if (storeTrouble)
    list.push({ tone: "bad", kind: "Planner", who: "Nothing can be booked", why: storeTrouble });
  for (const alike of groups(
    nodes.filter((node) => node.state === "down"),
    (node) => node.trouble ?? "",
  )) {
    const names = alike.map((node) => node.name);
    list.push({
      tone: "bad",
      kind: "Down",
      who: format.firstFew(names),
      why: alike[0].trouble ?? "",
      node: names[0],
    });
  }
  if (cut_off.length > 0) {
    list.push({
      tone: "bad",
      kind: "Cut off",
      who: format.firstFew(cut_off),
      why: "until a node or a source is back, or capacity comes free",
    });
  }
  for (const { name, trouble } of clips) {
    if (trouble) list.push({ tone: "bad", kind: "Clip", who: name, why: trouble });
  }
  const recent = refusals.filter((refusal) => Date.parse(time) - Date.parse(refusal.time) < refusalsStayMs);
  for (const alike of groups(recent, ({ at, clip, why }) => JSON.stringify([at, clip, why]))) {
    const { at, clip, why } = alike[0];
    const when = `${alike.length > 1 ? `${alike.length} times, last ` : ""}at ${format.time(alike[0].time)}`;
    list.push({ tone: "warn", kind: "Refused", who: `${clip} at ${at}`, why: `${why}, ${when}`, node: at });
  }
  for (const why of status.warnings) list.push({ tone: "warn", kind: "Warning", who: "The planner", why });
  for (const { name, warnings } of nodes) {
    if (warnings.length > 0)
      list.push({ tone: "warn", kind: "Warning", who: name, why: warnings.join("; "), node: name });
  }
  if (waiting_for.length > 0) {
    list.push({
      tone: "info",
      kind: "Starting",
      who: "The run",
      why: `it is waiting for ${format.firstFew(waiting_for)}`,
    });
  }
  return list;
}

/**
 * @param {Tone} tone
 * @param {string} health
 */
function showHealth(tone, health) {
  setNote(find("span", "health"), tone, health);
  document.title = tone === "good" ? "dmcast" : `${health} · dmcast`;
}

/** @param {string} why */
export function showOffline(why) {
  showHealth("bad", "No contact");
  setText(
    find("p", "offline"),
    `This page is not up to date: ${why}. It keeps trying, and the nodes play on meanwhile.`,
  );
}

/** @param {(node: string) => void} onChoose */
export function troublePanel(onChoose) {
  const panel = find("section", "trouble");

  /** @returns {import("./dom.js").View<Trouble>} */
  function entryView() {
    const [badge, who, why] = [make("span", "badge"), make("b"), make("span")];
    const show = make("button", "quiet", "Show");
    return {
      element: make("li", "", badge, make("span", "", who, ": ", why), show),
      update({ node, ...trouble }) {
        setNote(badge, trouble.tone, trouble.kind);
        setText(who, trouble.who);
        setText(why, trouble.why);
        show.hidden = node === undefined;
        show.onclick = () => node !== undefined && onChoose(node);
      },
    };
  }
  const showList = keyedList(
    find("ul", "trouble-list"),
    ({ kind, who, why }) => JSON.stringify([kind, who, why]),
    entryView,
  );

  return (/** @type {Status} */ status) => {
    const list = listTrouble(status);
    const tone = list[0]?.tone ?? "good";
    panel.hidden = list.length === 0;
    panel.className = `panel ${tone}`;
    showList(list.slice(0, mostListed));
    const counted = format.count(list.length, tone === "bad" ? "problem" : "warning");
    showHealth(tone, tone === "good" ? "Healthy" : tone === "info" ? "Starting" : counted);
    setText(find("p", "offline"), "");
  };
}
