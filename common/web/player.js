// Plays a node's HLS in a video element: through hls.js, or the browser's own player on an iPhone.

/**
 * @typedef {object} Listener
 * @property {() => void} playing
 * @property {() => void} ended
 * @property {(refusal: Refusal) => void} waiting The picture stands still, and the node has said why.
 * @property {(why: string) => void} failed
 * @property {(sounds: Choice, subtitles: Choice) => void} [tracks] Told again whenever they change.
 */

/**
 * @typedef {object} Choice
 * @property {{language: string, name: string}[]} tracks
 * @property {number} chosen -1 for none.
 * @property {(index: number) => void} choose
 */

const hlsType = "application/vnd.apple.mpegurl";
const undecodable = "this browser cannot decode the clip";
const retryMs = 2000;

/** A node's answer that it will not play a clip, in its own words. */
export class Refusal extends Error {
  /**
   * @param {string} why
   * @param {number} status 0 if the node is out of reach.
   * @param {number} [waitSeconds]
   */
  constructor(why, status, waitSeconds) {
    super(why);
    this.status = status;
    this.waitSeconds = waitSeconds;
  }
}

/** An iPhone lacks MediaSource, and its own player is the better one. */
const library = () => (window.MediaSource && window.Hls?.isSupported() ? window.Hls : undefined);

/**
 * Why that cannot be played in this page, if that is so.
 * @param {string} url
 */
export function whyNoPlayer(url) {
  if (location.protocol === "https:" && url.startsWith("http:"))
    return "a page that came over HTTPS may not fetch video from a node that has no certificate";
  if (library() || document.createElement("video").canPlayType(hlsType)) return undefined;
  return window.Hls
    ? "this browser lacks Media Source Extensions with H.264"
    : "dmcast was built without hls.js, which needs npm";
}

/**
 * Throws a Refusal unless the node agrees.
 * @param {string | URL} url
 * @param {AbortSignal} signal
 */
async function ask(url, signal) {
  const response = await fetch(url, { signal }).catch(() => {
    throw new Refusal(`this browser cannot reach ${new URL(url, location.href).host}`, 0);
  });
  if (response.ok) return response;
  const wait = Number(response.headers.get("Retry-After")) || undefined;
  throw new Refusal((await response.text()).trim(), response.status, wait);
}

/**
 * With sound if the browser allows it.
 * @param {HTMLVideoElement} video
 */
async function begin(video) {
  try {
    await video.play();
  } catch (error) {
    if (!(error instanceof DOMException && error.name === "NotAllowedError")) return;
    video.muted = true;
    await video.play().catch(() => {}); // which leaves it to the play button
  }
}

/**
 * @param {NonNullable<Window["Hls"]>} Hls
 * @param {HTMLVideoElement} video
 * @param {URL} playlist
 * @param {number} start
 * @param {AbortSignal} signal
 * @param {Listener} listener
 */
function playWithLibrary(Hls, video, playlist, start, signal, listener) {
  // A worker would need a looser security policy, and a phone keeps only so much of what has been shown.
  const hls = new Hls({ enableWorker: false, backBufferLength: 60, startPosition: start || -1 });
  signal.addEventListener("abort", () => hls.destroy());

  /** @param {import("hls.js").MediaPlaylist[]} tracks */
  const describe = (tracks) => tracks.map(({ lang, name }) => ({ language: lang ?? "", name }));
  const tellTracks = () =>
    listener.tracks?.(
      { tracks: describe(hls.audioTracks), chosen: hls.audioTrack, choose: (i) => (hls.audioTrack = i) },
      {
        tracks: describe(hls.subtitleTracks),
        chosen: hls.subtitleTrack,
        choose: (i) => (hls.subtitleTrack = i),
      },
    );
  hls.on(Hls.Events.AUDIO_TRACK_SWITCHING, () => queueMicrotask(tellTracks));
  hls.on(Hls.Events.SUBTITLE_TRACKS_UPDATED, () => queueMicrotask(tellTracks));
  hls.on(Hls.Events.SUBTITLE_TRACK_SWITCH, () => queueMicrotask(tellTracks));

  let recoveredAt = -Infinity;
  /** @param {import("hls.js").ErrorData} error */
  function recover(error) {
    if (signal.aborted) return;
    const status = error.response?.code ?? 0;
    if (status === 403) return listener.failed("the link has expired");
    if (status === 410) return listener.failed("the operator has stopped this viewing");
    if (status === 404 && !hls.latestLevelDetails?.live)
      return listener.failed("the clip has changed or gone");
    // The link or the node is down, and the film goes on where it stopped once they are back.
    if (error.type === Hls.ErrorTypes.NETWORK_ERROR)
      return hls.levels.length > 0 ? hls.startLoad() : hls.loadSource(playlist.href);
    if (video.played.length === 0 || performance.now() < recoveredAt + 10000)
      return listener.failed(undecodable);
    recoveredAt = performance.now();
    hls.recoverMediaError();
    void begin(video);
  }
  // Later, because the player cannot be destroyed from within one of its own events.
  hls.on(Hls.Events.ERROR, (_, error) => {
    if (error.fatal)
      setTimeout(() => recover(error), error.type === Hls.ErrorTypes.NETWORK_ERROR ? retryMs : 0);
  });
  hls.attachMedia(video);
  hls.loadSource(playlist.href);
}

/**
 * @param {HTMLVideoElement} video
 * @param {URL} playlist
 * @param {number} start
 * @param {AbortSignal} signal
 * @param {Listener} listener
 */
function playNatively(video, playlist, start, signal, listener) {
  function tellTracks() {
    const sounds = Array.from(video.audioTracks ?? []);
    const texts = Array.from(video.textTracks).filter(({ kind }) => kind !== "metadata");
    /** @param {{language: string, label: string}} track */
    const describe = ({ language, label }) => ({ language, name: label });
    listener.tracks?.(
      {
        tracks: sounds.map(describe),
        chosen: sounds.findIndex(({ enabled }) => enabled),
        choose: (index) => sounds.forEach((track, i) => (track.enabled = i === index)),
      },
      {
        tracks: texts.map(describe),
        chosen: texts.findIndex(({ mode }) => mode === "showing"),
        choose: (index) => texts.forEach((track, i) => (track.mode = i === index ? "showing" : "disabled")),
      },
    );
  }
  for (const list of [video.audioTracks, video.textTracks]) {
    for (const event of ["addtrack", "change"]) list?.addEventListener(event, tellTracks, { signal });
  }
  if (start)
    video.addEventListener("loadedmetadata", () => (video.currentTime = start), { signal, once: true });
  video.addEventListener("error", () => listener.failed(undecodable), { signal });
  signal.addEventListener("abort", () => {
    video.removeAttribute("src");
    video.load();
  });
  video.src = playlist.href;
}

/**
 * Plays until `signal` is aborted, which also frees the viewer's place at the node. Throws a Refusal.
 * @param {HTMLVideoElement} video
 * @param {string} url of a clip's .m3u8
 * @param {AbortSignal} signal
 * @param {Listener} listener
 * @param {number} start in seconds
 */
export async function play(video, url, signal, listener, start = 0) {
  // Asked for here, since a player hides why it was refused. The answer names this viewer's own playlist.
  const response = await ask(start ? `${url}${url.includes("?") ? "&" : "?"}from=${start}s` : url, signal);
  const playlist = new URL(response.headers.get("Content-Location") ?? "", response.url);
  const state = new URL("state", playlist);
  const leave = () => void fetch(state, { method: "DELETE", keepalive: true }).catch(() => {});
  if (signal.aborted) return leave();

  const Hls = library();
  if (Hls) playWithLibrary(Hls, video, playlist, start, signal, listener);
  else playNatively(video, playlist, start, signal, listener);

  const watching = setInterval(() => {
    if (video.paused || video.readyState >= video.HAVE_FUTURE_DATA) return;
    ask(state, signal).catch((refusal) => signal.aborted || listener.waiting(refusal));
  }, retryMs);
  signal.addEventListener("abort", () => clearInterval(watching));
  signal.addEventListener("abort", leave);
  window.addEventListener("pagehide", leave, { signal });
  video.addEventListener("playing", listener.playing, { signal });
  video.addEventListener("ended", listener.ended, { signal });
  void begin(video);
}
