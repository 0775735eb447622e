// What the chosen relay holds, how far its fill has come, and what it has saved this month.

import * as api from "./api.js";
import { find, keyedList, make, setText } from "./dom.js";
import * as format from "./format.js";
import { gaugeView } from "./gauge.js";

const mostClips = 48;

/**
 * @param {Store} store
 * @returns {import("./gauge.js").Reading[]}
 */
function readingsOf(store) {
  /** @type {[string, number, number | undefined][]} */
  const amounts = [
    ["Disk", store.disk_bytes, store.disk_limit_bytes],
    ["Fill", store.filled_bytes, store.fill_bytes],
    ["Link this month", store.month_link_bytes, store.monthly_data_bytes],
  ];
  return amounts
    .filter(([, , limit]) => limit !== 0)
    .map(([text, measured, limit]) => ({
      text,
      plan: format.bytes(measured) + (limit ? ` of ${format.bytes(limit)}` : ""),
      measured,
      planned: 0,
      limit,
      mayBeFull: text !== "Link this month",
    }));
}

/** @returns {import("./dom.js").View<StoredClip>} */
function clipView() {
  const element = make("li", "badge");
  return {
    element,
    update: ({ name, percent }) => setText(element, percent < 100 ? `${name} · ${percent}%` : name),
  };
}

export function storePanel() {
  const showGauges = keyedList(find("div", "store-gauges"), (reading) => reading.text, gaugeView);
  const showClips = keyedList(find("ul", "store-clips"), (clip) => clip.name, clipView);

  /** @param {NodeStatus} node */
  return async ({ name, store }) => {
    find("section", "store").hidden = !store?.has_room;
    if (!store?.has_room) return;
    const clips = await api.storedClips(name, mostClips);
    setText(find("h2", "store-title"), `Store at ${name}`);
    setText(find("p", "store-saved"), `${format.bytes(store.month_saved_bytes)} saved this month`);
    showGauges(readingsOf(store));
    showClips(clips);
    setText(
      find("p", "store-note"),
      `It holds ${format.count(store.whole_clips, "whole clip")}, and parts of ${format.number(store.partial_clips)}.`,
    );
  };
}
