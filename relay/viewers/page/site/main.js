// The viewers' page: loads the list of clips, and shows what the address names.

import { find, linkTo, make } from "./elements.js";
import { Library } from "./library.js";
import { showShelves } from "./shelves.js";
import { watch } from "./watch.js";

const refreshMs = 10000;
const search = find("input", "search");
const notice = find("p", "notice");
let library = new Library([]);
let listed = "";
let viewing = new AbortController();
let watching = false;
/** @type {Map<string, number>} How far each place was scrolled. */
const scrolled = new Map();

/** @param {string} path */
function showTrail(path) {
  const names = path.split("/").slice(0, -1);
  const links = ["All videos", ...names].map((name, depth) => {
    const folder = names
      .slice(0, depth)
      .map((part) => `${part}/`)
      .join("");
    return Object.assign(make("a", "", name), { href: linkTo({ folder }) });
  });
  find("nav", "trail").replaceChildren(...(path || watching ? links : []));
}

function show() {
  const place = new URLSearchParams(location.hash.slice(1));
  const video = library.find(place.get("watch") ?? "");
  const [folder, text] = [place.get("folder") ?? "", place.get("search") ?? ""];
  viewing.abort();
  viewing = new AbortController();
  watching = Boolean(video);
  find("section", "watch").hidden = !video;
  find("div", "shelves").hidden = watching;
  if (search.value.trim() !== text) search.value = text;
  document.title = video?.title ?? "Videos";
  showTrail(video ? library.placeOf(video) : folder);
  notice.textContent = "";
  if (video) return watch(video, library.episodeAfter(video), viewing.signal);
  if (!showShelves(library, folder, text))
    notice.textContent = text ? "Nothing matches." : "There are no videos here yet.";
  if (place.has("watch")) notice.textContent = "That video is not here any more.";
}

async function refresh() {
  try {
    // A signed link to the page also opens the list.
    const response = await fetch(`clips.json${location.search}`);
    const text = await response.text();
    if (!response.ok) throw new Error(text.trim());
    if (text === listed) return;
    const first = !listed;
    listed = text;
    library = new Library(JSON.parse(text).clips);
    // Nothing moves under somebody who is looking through the list.
    if (first || (!watching && scrollY === 0 && !document.activeElement?.closest("main"))) show();
  } catch (error) {
    if (!listed) notice.textContent = `The videos cannot be listed: ${/** @type {Error} */ (error).message}.`;
  }
}

search.addEventListener("input", () => {
  const hash = linkTo({ search: search.value.trim() });
  // One step back leaves the search, however many letters it took.
  history[location.hash.startsWith("#search=") ? "replaceState" : "pushState"](null, "", hash);
  if (listed) show();
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search) return;
  event.preventDefault();
  search.focus();
});
history.scrollRestoration = "manual";
window.addEventListener("hashchange", ({ oldURL }) => {
  scrolled.set(oldURL, scrollY);
  if (listed) show();
  scrollTo(0, watching ? 0 : (scrolled.get(location.href) ?? 0));
});
setInterval(() => document.hidden || watching || refresh(), refreshMs);
void refresh();
