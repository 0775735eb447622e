// Shows folders and videos as cards.

import { find, linkTo, make } from "./elements.js";
import { positions } from "./memory.js";
import { facts } from "./words.js";

/** @typedef {import("./library.js").Video} Video */

/** A shelf grows by this many as its end comes into view, so its length costs nothing. */
const cardsAtOnce = 60;

/**
 * @param {string} title
 * @param {string | undefined} poster
 */
function picture(title, poster) {
  const box = make("span", "picture");
  box.ariaHidden = "true";
  box.dataset.initial = [...title][0]?.toUpperCase() ?? "";
  box.style.setProperty(
    "--hue",
    `${[...title].reduce((sum, one) => (sum * 31 + one.charCodeAt(0)) % 360, 0)}`,
  );
  if (!poster) return box;
  const image = Object.assign(make("img"), { loading: "lazy", alt: "", src: poster });
  image.onerror = () => image.remove();
  image.onload = () => {
    image.className = image.naturalHeight > image.naturalWidth ? "upright" : "wide";
    // A shelf takes the shape of most of its posters.
    const list = box.closest("ul");
    list?.classList.toggle(
      "tall",
      list.querySelectorAll(".upright").length > list.querySelectorAll(".wide").length,
    );
  };
  box.append(image);
  return box;
}

/**
 * @param {string} href
 * @param {(Node | string)[]} parts
 */
const card = (href, ...parts) => make("li", "", Object.assign(make("a", "card", ...parts), { href }));

/**
 * @param {Video} video
 * @param {number} position
 */
function videoCard(video, position = 0) {
  const box = picture(video.title, video.poster);
  if (video.live) box.append(make("span", "badge live", "LIVE"));
  if (position && video.duration_s)
    box.appendChild(make("span", "seen")).style.width = `${(100 * position) / video.duration_s}%`;
  const held = video.held ? [make("small", "held", "✓ Plays without the link")] : [];
  return card(
    linkTo({ watch: video.name }),
    box,
    make("strong", "", video.title),
    make("small", "", facts(video)),
    ...held,
  );
}

/** @param {import("./library.js").Folder} folder */
function folderCard({ name, path, all }) {
  const box = picture(name, all.find(({ poster }) => poster)?.poster);
  box.append(make("span", "badge", "Folder"));
  const count = `${all.length.toLocaleString()} video${all.length === 1 ? "" : "s"}`;
  return card(linkTo({ folder: path }), box, make("strong", "", name), make("small", "", count));
}

/**
 * @template Item
 * @param {string} heading
 * @param {Item[]} items
 * @param {(item: Item) => HTMLElement} cardOf
 * @param {boolean} grows by itself, which only the last shelf may
 */
function shelf(heading, items, cardOf, grows = false) {
  if (items.length === 0) return [];
  const list = make("ul");
  const more = make("button", "", "Show more");
  function extend() {
    const shown = list.childElementCount;
    list.append(...items.slice(shown, shown + cardsAtOnce).map(cardOf));
    if (document.activeElement === more) list.children[shown]?.querySelector("a")?.focus();
    more.hidden = list.childElementCount === items.length;
  }
  extend();
  more.onclick = extend;
  if (grows)
    new IntersectionObserver(([end]) => end.isIntersecting && extend(), { rootMargin: "400px" }).observe(
      more,
    );
  return [make("section", "", make("h2", "", heading), list, more)];
}

/** @param {Video[]} channels */
function channelShelves(channels) {
  const groups = [...new Set(channels.map(({ group }) => group ?? ""))].sort();
  return groups.flatMap((name) =>
    shelf(
      name ? `Live: ${name}` : "Live",
      channels.filter(({ group }) => (group ?? "") === name),
      (video) => videoCard(video),
    ),
  );
}

/**
 * Returns whether there is anything to show.
 * @param {import("./library.js").Library} library
 * @param {string} path
 * @param {string} search
 */
export function showShelves(library, path, search) {
  const stopped = positions();
  /** @param {Video} video */
  const cardOf = (video) => videoCard(video, stopped.get(video.name));
  const shelves = [];
  if (search) {
    const found = library.search(search);
    shelves.push(...shelf(`${found.length.toLocaleString()} found`, found, cardOf, true));
  } else {
    const { folders, videos } = library.contents(path);
    if (!path) {
      const begun = [...stopped.keys()].flatMap((name) => library.find(name) ?? []).slice(0, 6);
      shelves.push(...shelf("Continue watching", begun, cardOf), ...channelShelves(library.channels));
    }
    shelves.push(
      ...shelf("Folders", folders, folderCard, videos.length === 0),
      ...shelf("Videos", videos, cardOf, true),
    );
  }
  find("div", "shelves").replaceChildren(...shelves);
  return shelves.length > 0;
}
