// The chosen node's rings. Each clip has a reel, and on it each ring has a lane with its readers' cursors.

import { find, keyedList, make, setAttributes, setClipColour, setShare, setText } from "./dom.js";
import * as format from "./format.js";

/**
 * @typedef {{from: number, until: number}} Scale
 * @typedef {{ring?: Ring, readers: Reader[], scale: Scale, atServer: boolean}} Lane
 * @typedef {{key: string, clip: Clip, index: number, scale: Scale, lanes: Lane[], waits: number[]}} Reel
 */

/** More than this many on one lane could not be told apart, so an even sample of them is drawn. */
const mostCursors = 300;
/** Gliding from one poll to the next costs a layout for each frame, so it is kept for where it shows. */
const glide = { longestSeconds: 600, mostCursors: 30 };

/** @param {Ring | Reader} flow */
const hasBegun = (flow) => flow.starts_in_s === undefined;

/**
 * @param {Scale} scale
 * @param {number} position
 */
const along = (scale, position) => (position - scale.from) / (scale.until - scale.from);

/**
 * A clip without an end is drawn on a scale that doubles now and then.
 * @param {Clip} clip
 * @param {number[]} positions
 * @returns {Scale}
 */
function scaleFor(clip, positions) {
  if (clip.duration_s) return { from: 0, until: clip.duration_s };
  const furthest = positions.reduce((most, position) => Math.max(most, Math.abs(position)), 60);
  const span = 60 * 2 ** Math.ceil(Math.log2(furthest / 60));
  return clip.live ? { from: -span, until: 0 } : { from: 0, until: span };
}

/** @param {Reader} reader */
function describeReader({ relay, requests = [], position_s, cut_off }) {
  const who = relay === undefined ? format.firstFew(requests) : `relay ${relay}`;
  return `${who} at ${format.position(position_s)}${cut_off ? ", cut off" : ""}`;
}

/** @param {Lane} lane */
function describeLane({ ring, readers, atServer }) {
  const read = format.count(readers.length, "reader");
  if (!ring) return `${atServer ? "Source" : "Not fed"}, ${read}`;
  if (ring.buffer_s === 0) return `Passing through, ${read}`;
  return `${ring.kind === "opening" ? "Opening" : "Ring"} of ${format.duration(ring.buffer_s)}, ${read}`;
}

/** @returns {import("./dom.js").View<[Reader, Scale]>} */
function cursorView() {
  const element = make("i");
  return {
    element,
    update([reader, scale]) {
      const kind = reader.relay === undefined ? "viewer" : "relay";
      setAttributes(element, { class: reader.cut_off ? `${kind} bad` : kind, title: describeReader(reader) });
      setShare(element, "--at", along(scale, reader.position_s));
    },
  };
}

/** @returns {import("./dom.js").View<Reader>} */
function readerView() {
  const element = make("li");
  return { element, update: (reader) => setText(element, describeReader(reader)) };
}

/** @returns {import("./dom.js").View<Lane>} */
function laneView() {
  const [label, held, cursors, list] = [make("span"), make("i", "held"), make("div"), make("ul")];
  const element = make("details", "", make("summary", "", label, make("div", "track", held, cursors)), list);
  const showCursors = keyedList(cursors, ([reader]) => reader.id, cursorView);
  const showReaders = keyedList(list, (reader) => reader.id, readerView);
  return {
    element,
    update(lane) {
      const { ring, readers, scale } = lane;
      const kind = ring?.kind ?? (lane.atServer ? "source" : "bad");
      const glides = scale.until - scale.from <= glide.longestSeconds && readers.length <= glide.mostCursors;
      setAttributes(element, { class: `lane ${kind} ${glides ? "gliding" : ""}` });
      setText(label, describeLane(lane));
      held.hidden = !ring;
      if (ring) {
        setAttributes(held, { title: `${format.position(ring.from_s)} to ${format.position(ring.until_s)}` });
        setShare(held, "--at", along(scale, ring.from_s));
        setShare(held, "--share", along(scale, ring.until_s) - along(scale, ring.from_s));
      }
      const stride = Math.ceil(readers.length / mostCursors);
      showCursors(readers.filter((_, index) => index % stride === 0).map((reader) => [reader, scale]));
      element.ontoggle = () => showReaders(element.open ? readers : []);
      showReaders(element.open ? readers : []);
    },
  };
}

/** @returns {import("./dom.js").View<Reel>} */
function reelView() {
  const [title, lanes, coming] = [make("h3"), make("div"), make("p", "hint")];
  const marks = Array.from({ length: 5 }, () => make("span"));
  const element = make(
    "div",
    "reel",
    make("header", "", title, make("div", "axis", ...marks)),
    lanes,
    coming,
  );
  const showLanes = keyedList(lanes, (lane) => lane.ring?.id ?? "none", laneView);
  return {
    element,
    update({ clip, index, scale, waits, ...reel }) {
      setClipColour(element, index);
      setText(title, clip.name);
      marks.forEach((mark, place) => {
        const position = scale.from + ((scale.until - scale.from) * place) / (marks.length - 1);
        setText(
          mark,
          reel.lanes.length === 0 ? "" : clip.live && position === 0 ? "live" : format.position(position),
        );
      });
      showLanes(reel.lanes);
      const next = format.duration(Math.ceil(waits.reduce((a, b) => Math.min(a, b), Infinity)));
      setText(
        coming,
        waits.length > 0 ? `${format.count(waits.length, "reader")} to come, the next in ${next}` : "",
      );
    },
  };
}

/**
 * @param {NodeStatus} node
 * @param {Clip} clip
 * @param {number} index
 * @param {Rings} state
 * @returns {Reel}
 */
function reelOf(node, clip, index, state) {
  const rings = state.rings.filter((ring) => ring.clip === clip.name && hasBegun(ring));
  const all = state.readers.filter((reader) => reader.clip === clip.name);
  const readers = all.filter(hasBegun).sort((a, b) => b.position_s - a.position_s);
  const scale = scaleFor(clip, [
    ...rings.flatMap((ring) => [ring.from_s, ring.until_s]),
    ...readers.map((reader) => reader.position_s),
  ]);
  const atServer = node.role === "server";
  /** @type {Map<number | undefined, Lane>} */
  const lanes = new Map(
    [...rings, undefined].map((ring) => [ring?.id, { ring, readers: [], scale, atServer }]),
  );
  for (const reader of readers) (lanes.get(reader.ring) ?? lanes.get(undefined))?.readers.push(reader);
  return {
    key: JSON.stringify([node.name, clip.name]),
    clip,
    index,
    scale,
    lanes: [...lanes.values()].filter((lane) => lane.ring || lane.readers.length > 0),
    waits: all.flatMap((reader) => reader.starts_in_s ?? []),
  };
}

/** @param {NodeStatus} node */
function factsOf({ state, trouble, link, clock_offset_s, version }) {
  if (state === "down") return `This node is down: ${trouble}. What is drawn is the plan for it.`;
  const facts = !link
    ? []
    : [
        `${format.count(link.streams, "stream")} in, where unicast would need ${format.number(link.unicast_streams)}`,
        `round trip ${format.duration(link.round_trip_s)}`,
        `${format.count(link.repaired, "packet")} repaired, ${format.number(link.lost)} lost`,
      ];
  const clock = `clock off by ${format.number(1000 * Math.abs(clock_offset_s))} ms`;
  return [...facts, clock, `version ${version}`].join(" · ");
}

/** @param {Reel} reel */
const isRead = (reel) => reel.lanes.some((lane) => lane.readers.length > 0);

const showReels = keyedList(find("div", "rings"), (reel) => reel.key, reelView);

/**
 * @param {NodeStatus} node
 * @param {Clip[]} clips
 * @param {Rings} state
 */
export function showRings(node, clips, state) {
  const inUse = new Set([...state.rings, ...state.readers].map((flow) => flow.clip));
  const reels = clips
    .flatMap((clip, index) => (inUse.has(clip.name) ? reelOf(node, clip, index, state) : []))
    .filter((reel) => reel.lanes.length + reel.waits.length > 0)
    .sort((a, b) => Number(isRead(b)) - Number(isRead(a)));
  setText(find("h2", "rings-title"), `${node.role === "server" ? "Streams from" : "Rings at"} ${node.name}`);
  showReels(reels);
  find("p", "no-rings").hidden = reels.length > 0;
  setText(find("p", "node-facts"), factsOf(node));
}
