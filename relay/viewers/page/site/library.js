// The node's clips, sorted into folders.

/**
 * An entry of /clips.json.
 * @typedef {object} Video
 * @property {string} name
 * @property {string} title
 * @property {string} url
 * @property {boolean} live
 * @property {boolean} ready
 * @property {boolean} held
 * @property {number} [duration_s]
 * @property {number} [keep_s]
 * @property {number} [year]
 * @property {string} [series]
 * @property {number} [season]
 * @property {number} [episode]
 * @property {string} [group]
 * @property {string} [poster]
 */

/** @typedef {{path: string, name: string, folders: Map<string, Folder>, videos: Video[], all: Video[]}} Folder */

const { compare } = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

/** @param {string} text */
const withoutAccents = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/**
 * @param {Video} a
 * @param {Video} b
 */
function inOrder(a, b) {
  return (
    compare(a.series ?? a.title, b.series ?? b.title) ||
    (a.season ?? 0) - (b.season ?? 0) ||
    (a.episode ?? 0) - (b.episode ?? 0)
  );
}

/**
 * @param {string} path
 * @param {string} name
 * @returns {Folder}
 */
const emptyFolder = (path, name) => ({ path, name, folders: new Map(), videos: [], all: [] });

export class Library {
  /** @type {Map<string, Video>} */
  #byName;
  /** @type {[Video, string][] | undefined} */
  #searchable;
  #root = emptyFolder("", "");

  /** @param {Video[]} videos */
  constructor(videos) {
    videos.sort(inOrder);
    this.#byName = new Map(videos.map((video) => [video.name, video]));
    this.channels = videos.filter((video) => video.live);
    for (const video of videos.filter(({ live }) => !live)) {
      let folder = this.#root;
      for (const name of video.name.split("/").slice(0, -1)) {
        folder.all.push(video);
        const child = folder.folders.get(name) ?? emptyFolder(`${folder.path}${name}/`, name);
        folder.folders.set(name, child);
        folder = child;
      }
      folder.all.push(video);
      folder.videos.push(video);
    }
  }

  get size() {
    return this.#byName.size;
  }

  /** @param {string} name */
  find(name) {
    return this.#byName.get(name);
  }

  /** @param {string} path */
  #folder(path) {
    /** @type {Folder | undefined} */
    let folder = this.#root;
    for (const name of path.split("/").slice(0, -1)) folder = folder?.folders.get(name);
    return folder;
  }

  /**
   * A film that has a folder to itself stands in that folder's place.
   * @param {string} path "" or such as "Films/"
   */
  contents(path) {
    const folder = this.#folder(path) ?? emptyFolder(path, "");
    const folders = [...folder.folders.values()];
    /** @param {Folder} one */
    const isOneFilm = (one) => one.all.length === 1 && one.videos.length === 1 && !one.all[0].series;
    return {
      folders: folders.filter((one) => !isOneFilm(one)).sort((a, b) => compare(a.name, b.name)),
      videos: [...folder.videos, ...folders.filter(isOneFilm).flatMap(({ all }) => all)].sort(inOrder),
    };
  }

  /**
   * The path of the folder that shows it.
   * @param {Video} video
   */
  placeOf(video) {
    const path = video.name.replace(/[^/]*$/, "");
    return this.#folder(path)?.all.length === 1 && !video.series ? path.replace(/[^/]*\/$/, "") : path;
  }

  /** @param {string} text */
  search(text) {
    const words = withoutAccents(text).split(/\s+/);
    this.#searchable ??= [...this.#byName.values()].map((video) => [
      video,
      withoutAccents(`${video.title} ${video.series ?? ""} ${video.group ?? ""} ${video.name}`),
    ]);
    return this.#searchable.filter(([, all]) => words.every((word) => all.includes(word))).map(([v]) => v);
  }

  /** @param {Video} video */
  episodeAfter(video) {
    const episodes = this.#root.all.filter(({ series }) => series && series === video.series);
    return episodes[episodes.findIndex(({ name }) => name === video.name) + 1];
  }
}
