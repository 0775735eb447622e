// Plays a transport stream from a node in a video element, through mpegts.js.

/** @typedef {{playing: () => void, ended: () => void, failed: (why: string) => void}} Listener */

/** A node sends in real time, so playing waits for this much, or it would stall at the first jitter. */
const cushionSeconds = 0.8;
const patienceMs = 15000;
const undecodable = "this browser cannot decode the clip";

/**
 * Why that cannot be played in this page, if that is so.
 * @param {string} url
 */
export function whyNoPlayer(url) {
  if (!window.mpegts) return "dmcast was built without the browser player, which needs npm";
  if (!window.mpegts.isSupported()) return "this browser lacks Media Source Extensions with H.264";
  if (location.protocol === "https:" && url.startsWith("http:"))
    return "a page that came over HTTPS may not fetch video from a node that has no certificate";
  return undefined;
}

/**
 * The library's own loader hides why a node refused, and reconnects as if to a file, which would start the
 * clip again. This one reads a response that is open already.
 * @param {ReadableStream<Uint8Array<ArrayBuffer>>} body
 */
function loaderOf(body) {
  return class {
    type = "open-response";
    needStashBuffer = true;
    /** @type {(chunk: ArrayBuffer, start: number, received: number) => void} */
    onDataArrival = () => {};
    /** @type {(first: number, last: number) => void} */
    onComplete = () => {};
    #working = false;

    async open() {
      this.#working = true;
      const reader = body.getReader();
      for (let received = 0; ;) {
        const { value } = await reader.read().catch(() => ({ value: undefined }));
        if (!this.#working) return;
        if (!value) return this.onComplete(0, received - 1);
        this.onDataArrival(value.slice().buffer, received, received + value.length);
        received += value.length;
      }
    }

    isWorking() {
      return this.#working;
    }

    abort() {
      this.#working = false;
    }

    destroy() {
      this.abort();
    }
  };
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
 * Throws with the node's own words if it refuses.
 * @param {string} url
 * @param {AbortSignal} signal
 */
async function openStream(url, signal) {
  const response = await fetch(url, { signal }).catch(() => {
    throw new Error(`this browser cannot reach ${new URL(url).host}`);
  });
  if (!response.ok || !response.body) throw new Error((await response.text()).trim());
  return response.body;
}

/**
 * Plays until `signal` is aborted, which also frees the viewer's place at the node.
 * @param {HTMLVideoElement} video
 * @param {string} url
 * @param {AbortSignal} signal
 * @param {Listener} listener
 */
export async function play(video, url, signal, listener) {
  const mpegts = /** @type {NonNullable<Window["mpegts"]>} */ (window.mpegts);
  const body = await openStream(url, signal);
  signal.throwIfAborted();
  mpegts.LoggingControl.applyConfig({ enableVerbose: false, enableDebug: false, enableInfo: false });
  const player = mpegts.createPlayer(
    { type: "mpegts", isLive: true, url },
    {
      customLoader: /** @type {never} */ (loaderOf(body)),
      enableStashBuffer: false,
      lazyLoad: false,
      autoCleanupSourceBuffer: true,
    },
  );

  const giveUpAt = performance.now() + patienceMs;
  let complete = false;
  const waiting = setInterval(() => {
    const { buffered } = video;
    const seconds = buffered.length > 0 ? buffered.end(buffered.length - 1) - buffered.start(0) : 0;
    if (seconds >= cushionSeconds || (complete && seconds > 0)) {
      clearInterval(waiting);
      video.currentTime = buffered.start(0);
      void begin(video);
    } else if (performance.now() > giveUpAt) {
      listener.failed(`no picture came; either nothing is being sent, or ${undecodable}`);
    }
  }, 100);

  signal.addEventListener("abort", () => {
    clearInterval(waiting);
    player.destroy();
  });
  player.on(mpegts.Events.LOADING_COMPLETE, () => (complete = true));
  // Later, because the player cannot be destroyed from within one of its own events.
  player.on(mpegts.Events.ERROR, () => setTimeout(() => signal.aborted || listener.failed(undecodable)));
  video.addEventListener("error", () => listener.failed(undecodable), { signal });
  video.addEventListener("playing", listener.playing, { signal });
  video.addEventListener("ended", listener.ended, { signal });
  player.attachMediaElement(video);
  player.load();
}
