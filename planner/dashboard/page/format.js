// Figures for people.

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const tenths = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });
const timeOfDay = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });
const dayAndTime = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** @param {number} value */
export const number = (value) => (value < 10 ? tenths : whole).format(value);

/**
 * @param {number} value
 * @param {string} noun
 */
export const count = (value, noun) => `${whole.format(value)} ${noun}${value === 1 ? "" : "s"}`;

/**
 * @param {number} value
 * @param {number} step
 * @param {string[]} units
 */
function scaled(value, step, units) {
  const power = Math.min(
    Math.floor(Math.log2(Math.max(value, 1)) / Math.log2(step) + 1e-9),
    units.length - 1,
  );
  return `${number(value / step ** power)} ${units[power]}`;
}

/** @param {number} value */
export const bytes = (value) => scaled(value, 1024, ["B", "KiB", "MiB", "GiB", "TiB", "PiB"]);

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds > 0 && seconds < 1) return `${number(seconds * 1000)} ms`;
  if (seconds < 100) return `${number(seconds)} s`;
  if (seconds < 6000) return `${number(seconds / 60)} min`;
  return seconds < 172800 ? `${number(seconds / 3600)} h` : `${number(seconds / 86400)} days`;
}

/**
 * A position in a clip, such as "4:05" or "1:04:05".
 * @param {number} seconds
 */
export function position(seconds) {
  const total = Math.round(Math.abs(seconds));
  const parts = [Math.floor(total / 3600), Math.floor(total / 60) % 60, total % 60].slice(
    total < 3600 ? 1 : 0,
  );
  const text = parts.map((part, index) => String(part).padStart(index > 0 ? 2 : 1, "0")).join(":");
  return seconds < 0 && total > 0 ? `−${text}` : text;
}

/**
 * In the browser's time zone, with the date unless that is today.
 * @param {string} date
 */
export function time(date) {
  const moment = new Date(date);
  return (moment.toDateString() === new Date().toDateString() ? timeOfDay : dayAndTime).format(moment);
}

/** @param {string[]} names */
export function firstFew(names) {
  return names.length > 5
    ? `${names.slice(0, 4).join(", ")} and ${number(names.length - 4)} more`
    : names.join(", ");
}

/** @param {unknown} error */
export const cause = (error) => (error instanceof Error ? error.message : String(error));
