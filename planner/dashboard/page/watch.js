// The clips, each of which plays from the chosen node at a click.

import * as api from "./api.js";
import { find, keyedList, make, nameMenu, setAttributes, setClipColour, setNote, setText } from "./dom.js";
import * as format from "./format.js";
import { play, whyNoPlayer } from "./player.js";

/** A stream that ends this much before its clip does was broken off. */
const endMarginSeconds = 3;

/** @param {Clip} clip */
function describeClip(clip) {
  if (clip.for_planning) return "for planning only";
  if (!clip.playable) return clip.trouble ? "cannot be played" : "not prepared yet";
  return clip.live ? "live" : format.position(clip.duration_s ?? 0);
}

/** @param {(node: string) => void} onChoose */
export function watchPanel(onChoose) {
  const menu = find("select", "watch-at");
  const video = find("video", "video");
  const note = find("p", "watch-note");
  const stopButton = find("button", "stop");
  const rtsp = find("input", "rtsp");
  const list = find("div", "clips");
  let viewing = new AbortController();

  /** @param {boolean} on */
  function setScreen(on) {
    video.hidden = stopButton.hidden = !on;
    find("p", "idle-screen").hidden = on;
  }

  /**
   * @param {Tone} tone
   * @param {string} why
   */
  function stop(tone = "idle", why = "") {
    const current = /** @type {HTMLElement | null} */ (list.querySelector("[aria-current]"));
    if (document.activeElement === stopButton || document.activeElement === video) current?.focus();
    viewing.abort();
    setScreen(false);
    setNote(note, tone, why);
    current?.removeAttribute("aria-current");
  }

  /**
   * @param {Clip} clip
   * @param {string} what the clip and the node, in words
   * @returns {import("./player.js").Listener}
   */
  function listenerFor(clip, what) {
    return {
      playing() {
        if (video.videoWidth > 0) setNote(note, "good", `Playing ${what}`);
        else
          setNote(
            note,
            "warn",
            `Playing only the sound of ${what}. If it has a picture, use the link below.`,
          );
      },
      ended() {
        if (video.currentTime > (clip.duration_s ?? Infinity) - endMarginSeconds)
          stop("idle", `Finished ${what}`);
        else stop("warn", `The stream of ${what} broke off after ${format.position(video.currentTime)}.`);
      },
      waiting: (refusal) => setNote(note, "warn", `Waiting for ${what}: ${refusal.message}.`),
      failed: (why) => stop("bad", `Cannot play ${what}: ${why}.`),
    };
  }

  /**
   * @param {Clip} clip
   * @param {HTMLElement} button
   */
  async function start(clip, button) {
    const what = `${clip.name} from ${menu.value}`;
    stop("info", `Starting ${what}…`);
    const { signal } = (viewing = new AbortController());
    const listener = listenerFor(clip, what);
    const delay = clip.live ? find("input", "watch-delay").value.trim() : "";
    const query = delay && `&delay=${encodeURIComponent(delay)}`;
    find("label", "rtsp-label").hidden = true;
    try {
      const links = await api.links(menu.value, clip.name);
      signal.throwIfAborted();
      rtsp.value = links.rtsp + query;
      find("label", "rtsp-label").hidden = false;
      const playlist = links.http.replace(".ts?", ".m3u8?") + query;
      const obstacle = whyNoPlayer(playlist);
      if (obstacle) return setNote(note, "info", `Open the link below in a player: ${obstacle}.`);
      setScreen(true);
      setAttributes(button, { "aria-current": true });
      await play(video, playlist, signal, listener);
    } catch (error) {
      if (!signal.aborted) listener.failed(format.cause(error));
    }
  }

  /** @returns {import("./dom.js").View<[Clip, number]>} */
  function clipView() {
    const [name, detail] = [make("span"), make("small")];
    const element = make("button", "", name, detail);
    return {
      element,
      update([clip, index]) {
        setClipColour(element, index);
        setText(name, clip.name);
        setText(detail, describeClip(clip));
        element.disabled = !clip.playable;
        element.onclick = () => start(clip, element);
      },
    };
  }
  const showClips = keyedList(list, ([clip]) => clip.name, clipView);
  const showNodes = nameMenu(menu);

  menu.addEventListener("change", () => onChoose(menu.value));
  stopButton.addEventListener("click", () => stop());
  rtsp.addEventListener("focus", () => rtsp.select());
  return {
    stop,
    /** @param {Status} status */
    show({ nodes, clips }) {
      showNodes(nodes);
      showClips(clips.map((clip, index) => [clip, index]));
      find("label", "watch-delay-label").hidden = !clips.some((clip) => clip.live);
    },
    /** @param {string} name */
    choose(name) {
      menu.value = name;
    },
  };
}
