// Plays one video, and waits for it if it cannot begin yet.

import { find, linkTo } from "./elements.js";
import * as memory from "./memory.js";
import { play, Refusal, whyNoPlayer } from "./player.js";
import { facts, trackName, waitingFor } from "./words.js";

/** @typedef {import("./library.js").Video} Video */

const screen = find("video", "video");
const wait = find("p", "wait");
const restart = find("button", "restart");
const goLive = find("button", "go-live");
const longestRetrySeconds = 4;
const skipSeconds = 10;

/**
 * Shows the tracks in a menu, and the first time chooses the language that was chosen last.
 * @param {"sounds" | "subtitles"} kind
 */
function trackMenu(kind) {
  const menu = find("select", kind);
  const label = /** @type {HTMLElement} */ (menu.parentElement);
  const off = kind === "subtitles" ? [new Option("Off", "-1")] : [];
  let fresh = true;
  label.hidden = true;
  return (/** @type {import("./player.js").Choice} */ { tracks, chosen, choose }) => {
    label.hidden = tracks.length + off.length < 2;
    if (label.hidden) return;
    menu.replaceChildren(...off, ...tracks.map((track, index) => new Option(trackName(track), `${index}`)));
    menu.value = `${chosen}`;
    menu.onchange = () => {
      choose(Number(menu.value));
      memory.setLanguage(kind, tracks[Number(menu.value)]?.language ?? "off");
    };
    if (!fresh) return;
    fresh = false;
    const wanted = memory.language(kind);
    const index = tracks.findIndex(({ language, name }) => language === wanted && !name.includes("(forced)"));
    if (index >= 0 || wanted === "off") choose(index);
  };
}

/** @param {KeyboardEvent} event */
function handleKey(event) {
  // The controls and the video element have keys of their own.
  if (event.target !== document.body || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === " " || event.key === "k")
    void (screen.paused ? screen.play().catch(() => {}) : screen.pause());
  else if (event.key === "ArrowLeft") screen.currentTime -= skipSeconds;
  else if (event.key === "ArrowRight") screen.currentTime += skipSeconds;
  else if (event.key === "f") void screen.requestFullscreen?.().catch(() => {});
  else return;
  event.preventDefault();
}

/**
 * @param {Video} video
 * @param {AbortSignal} signal
 */
function followPosition(video, signal) {
  function note() {
    if (screen.readyState < screen.HAVE_CURRENT_DATA) return;
    if (!video.live) return memory.setPosition(video.name, screen.currentTime, screen.duration);
    const { seekable } = screen;
    goLive.hidden = seekable.length === 0 || seekable.end(seekable.length - 1) < screen.currentTime + 30;
  }
  const noting = setInterval(note, 2000);
  for (const event of ["pause", "seeked", "ended"]) screen.addEventListener(event, note, { signal });
  window.addEventListener("pagehide", note, { signal });
  signal.addEventListener("abort", () => {
    note();
    clearInterval(noting);
  });
}

/**
 * Until `left` is aborted.
 * @param {Video} video
 * @param {AbortSignal} left
 * @param {number} start
 */
async function begin(video, left, start) {
  const attempt = new AbortController();
  const { signal } = attempt;
  left.addEventListener("abort", () => attempt.abort(), { signal });
  restart.hidden = start === 0;
  goLive.hidden = true;
  restart.onclick = goLive.onclick = () => {
    attempt.abort();
    void begin(video, left, 0);
  };
  followPosition(video, signal);

  const [showSounds, showSubtitles] = [trackMenu("sounds"), trackMenu("subtitles")];
  /** @type {import("./player.js").Listener} */
  const listener = {
    playing: () => (wait.textContent = ""),
    ended() {},
    waiting: (refusal) => (wait.textContent = waitingFor(refusal)),
    failed(why) {
      attempt.abort();
      wait.textContent = `This video cannot be played here: ${why}.`;
    },
    tracks(sounds, subtitles) {
      showSounds(sounds);
      showSubtitles(subtitles);
    },
  };
  wait.textContent = "";
  const obstacle = whyNoPlayer(video.url);
  if (obstacle) return listener.failed(obstacle);
  while (!signal.aborted) {
    try {
      await play(screen, video.url, signal, listener, start);
      if (!signal.aborted) wait.textContent = "";
      return;
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Refusal)) throw error;
      if (![0, 429, 503].includes(error.status)) return listener.failed(error.message);
      listener.waiting(error);
      // Sooner than it was told, since somebody may leave.
      const seconds = Math.min(error.waitSeconds ?? Infinity, longestRetrySeconds);
      await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    }
  }
}

/**
 * Until `left` is aborted.
 * @param {Video} video
 * @param {Video | undefined} next
 * @param {AbortSignal} left
 */
export function watch(video, next, left) {
  find("h1", "title").textContent = video.title;
  find("p", "facts").textContent = facts(video);
  find("a", "link").href = video.url.replace(/\.m3u8(?=$|\?)/, ".ts");
  Object.assign(find("a", "next"), { hidden: !next, href: linkTo({ watch: next?.name ?? "" }) });
  if (video.poster) screen.poster = video.poster;
  else screen.removeAttribute("poster");
  document.addEventListener("keydown", handleKey, { signal: left });
  const stoppedAt = memory.positions().get(video.name) ?? 0;
  void begin(video, left, stoppedAt < (video.duration_s ?? 0) ? stoppedAt : 0);
}
