// What this browser remembers: where each video was stopped, and the languages that were chosen.

const mostRemembered = 200;
/** This near to either end, a video counts as not begun or as finished. */
const marginShare = 0.03;

/** @param {string} key */
function read(key) {
  try {
    return JSON.parse(localStorage.getItem(`dmcast-1-${key}`) ?? "null");
  } catch {
    return null; // storage is switched off
  }
}

/**
 * @param {string} key
 * @param {unknown} value
 */
function write(key, value) {
  try {
    localStorage.setItem(`dmcast-1-${key}`, JSON.stringify(value));
  } catch {
    // it is switched off or full, and the page works without
  }
}

/**
 * Seconds by name, the latest first.
 * @returns {Map<string, number>}
 */
export const positions = () => new Map(read("positions") ?? []);

/**
 * @param {string} name
 * @param {number} seconds
 * @param {number} duration
 */
export function setPosition(name, seconds, duration) {
  const others = [...positions()].filter(([other]) => other !== name).slice(0, mostRemembered);
  const margin = Math.min(duration * marginShare, 60);
  const underWay = seconds > Math.max(margin, 2) && seconds < duration - Math.max(margin, 2);
  write("positions", underWay ? [[name, Math.floor(seconds)], ...others] : others);
}

/**
 * "off" if no subtitles are wanted.
 * @param {string} kind
 * @returns {string | null}
 */
export const language = (kind) => read(kind);

/**
 * @param {string} kind
 * @param {string} code
 */
export const setLanguage = (kind, code) => write(kind, code);
