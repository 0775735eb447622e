// A link's or a memory's use: measured, over planned, within its limit.

import { make, setAttributes, setShare, setText } from "./dom.js";
import * as format from "./format.js";

/**
 * @typedef {{text: string, plan: string, measured: number, planned: number, limit?: number,
 *   mayBeFull?: boolean}} Reading
 */

const nearlyFull = 0.9;
const rateWindowMs = 8000;

/** Works out the links' bit rates from their byte counts. */
export class LinkRates {
  /** @type {{time: number, bytes: Map<string, number>}[]} */
  #samples = [];

  /** @param {Status} status */
  note(status) {
    const time = Date.parse(status.time);
    while (this.#samples.length > 1 && this.#samples[0].time < time - rateWindowMs) this.#samples.shift();
    this.#samples.push({
      time,
      bytes: new Map(status.nodes.map((node) => [node.name, node.link?.bytes ?? 0])),
    });
  }

  /**
   * Undefined until the samples span enough of the node's reports.
   * @param {string} name
   */
  of(name) {
    const [first, last] = [this.#samples[0], this.#samples[this.#samples.length - 1]];
    const seconds = (last.time - first.time) / 1000;
    const bytes = (last.bytes.get(name) ?? NaN) - (first.bytes.get(name) ?? NaN);
    return seconds >= 2.5 && bytes >= 0 ? (8 * bytes) / seconds : undefined;
  }
}

/**
 * @param {Link} link
 * @param {number | undefined} rate
 * @returns {Reading}
 */
export function linkReading(
  { streams, planned_streams, limit_streams, limit_bit_rate, planned_bit_rate = 0 },
  rate,
) {
  const plan = `planned ${format.number(planned_streams)}`;
  if (limit_bit_rate !== undefined) {
    const measured = streams > 0 ? rate : 0;
    const used = measured === undefined ? "limit" : `${format.number(measured / 1e6)} of`;
    const text = `${format.count(streams, "stream")}, ${used} ${format.number(limit_bit_rate / 1e6)} Mbit/s`;
    return { text, plan, measured: measured ?? 0, planned: planned_bit_rate, limit: limit_bit_rate };
  }
  const text =
    limit_streams === undefined
      ? `${format.count(streams, "stream")}, no limit`
      : `${format.number(streams)} of ${format.count(limit_streams, "stream")}`;
  return { text, plan, measured: streams, planned: planned_streams, limit: limit_streams };
}

/**
 * @param {Memory} memory
 * @returns {Reading}
 */
export function memoryReading({ bytes, planned_bytes, planned_s, limit_bytes, limit_s }) {
  if (limit_s !== undefined) {
    // A relay measures bytes, so against a limit in time it is drawn as that share of what is planned.
    const measured = planned_bytes ? planned_s * Math.min(bytes / planned_bytes, 1) : 0;
    const plan = `planned ${format.duration(planned_s)} of ${format.duration(limit_s)}`;
    return { text: format.bytes(bytes), plan, measured, planned: planned_s, limit: limit_s };
  }
  const text =
    format.bytes(bytes) + (limit_bytes === undefined ? ", no limit" : ` of ${format.bytes(limit_bytes)}`);
  const plan = `planned ${planned_bytes === null ? format.duration(planned_s) : format.bytes(planned_bytes)}`;
  return { text, plan, measured: bytes, planned: planned_bytes ?? 0, limit: limit_bytes };
}

/** @returns {import("./dom.js").View<Reading>} */
export function gaugeView() {
  const [text, plan, planned, measured] = [
    make("span"),
    make("span"),
    make("i", "planned"),
    make("i", "measured"),
  ];
  const element = make("div", "gauge", text, plan, make("div", "bar", planned, measured));
  return {
    element,
    update(reading) {
      const scale = reading.limit ?? Infinity;
      const full = !reading.mayBeFull && reading.measured > nearlyFull * scale;
      const state = reading.limit === undefined ? "unlimited" : full ? "full" : "";
      setAttributes(element, { class: `gauge ${state}` });
      setText(text, reading.text);
      setText(plan, reading.plan);
      setShare(planned, "--share", reading.planned / scale);
      setShare(measured, "--share", reading.measured / scale);
    },
  };
}
