const intervalMs = 1000;
/** A slow round is followed by a longer rest, so that an open page takes little of a busy planner's time. */
const restPerWork = 4;
const longestRestMs = 5000;

/**
 * Runs `round` about once a second while the page is in view, never two at once.
 * Returns a function that brings the next round forward.
 * @param {() => Promise<void>} round
 */
export function poll(round) {
  let timer = 0;
  let running = false;
  let wantedAgain = false;

  async function run() {
    clearTimeout(timer);
    wantedAgain = running;
    if (running || document.hidden) return;
    running = true;
    const began = performance.now();
    try {
      await round();
    } finally {
      running = false;
      const spent = performance.now() - began;
      const rest = Math.min(Math.max(intervalMs - spent, restPerWork * spent), longestRestMs);
      timer = setTimeout(run, wantedAgain ? 0 : rest);
    }
  }

  document.addEventListener("visibilitychange", run);
  return () => void run();
}
