// What the page says of a video, and of a refusal.

/** @param {number} seconds */
export function length(seconds) {
  if (seconds < 59.5) return `${Math.max(1, Math.round(seconds))} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60
    ? `${minutes} min`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`.replace(" 0 min", "");
}

/** @param {import("./library.js").Video} video */
export function facts(video) {
  if (video.live) return video.keep_s ? `Can be wound back ${length(video.keep_s)}` : "";
  const episode = video.episode ? `${video.season ? `S${video.season} ` : ""}E${video.episode}` : "";
  const time = video.ready ? length(video.duration_s ?? 0) : "Not ready yet";
  const series = video.series === video.title ? "" : video.series;
  return [series, episode, video.year, time].filter(Boolean).join(" · ");
}

/**
 * A track's name is its language's code, or a title, and may go on with such as "(forced)".
 * @param {{language: string, name: string}} track
 */
export function trackName({ language, name }) {
  try {
    const spoken = new Intl.DisplayNames(undefined, { type: "language" }).of(language) ?? language;
    if (name.split(" ")[0] === language) return spoken + name.slice(language.length);
    return name.includes(spoken) ? name : `${spoken}: ${name}`;
  } catch {
    return name; // it has no language, or a malformed one
  }
}

/**
 * For one that may pass.
 * @param {import("./player.js").Refusal} refusal
 */
export function waitingFor({ message, status, waitSeconds }) {
  const byItself = "This video starts by itself";
  if (status === 0) return `The network is down.\n${byItself} when it is back.`;
  if (/no (bandwidth|memory) left|HTTP viewers/.test(message)) {
    const wait = waitSeconds && /earliest/.test(message) ? `, in about ${length(waitSeconds)} at most` : "";
    return `The link is full: too many people are watching other videos.\n${byItself} when there is room${wait}.`;
  }
  if (/is down|out of reach|monthly_data/.test(message))
    return `This video is not stored here, and cannot be fetched just now.\nThose marked “Plays without the link” work.`;
  return `${message.replace(/^./, (letter) => letter.toUpperCase())}.\n${byItself} when it can.`;
}
