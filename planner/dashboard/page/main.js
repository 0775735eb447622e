// Signs in, asks the planner for its state, and hands that to the panels.

import * as api from "./api.js";
import { bookPanel } from "./book.js";
import { find, setText } from "./dom.js";
import * as format from "./format.js";
import { poll } from "./poll.js";
import { requestsPanel } from "./requests.js";
import { showRings } from "./rings.js";
import { storePanel } from "./store.js";
import { showSummary } from "./summary.js";
import { treePanel } from "./tree.js";
import { showOffline, troublePanel } from "./trouble.js";
import { watchPanel } from "./watch.js";

const dashboard = find("main", "dashboard");
const signIn = find("form", "sign-in");
const token = find("input", "token");
const signOut = find("button", "sign-out");

/** @type {string | undefined} The name of the chosen node. */
let chosen;

const refresh = poll(update);
const tree = treePanel(choose);
const showTrouble = troublePanel(choose);
const showStore = storePanel();
const watch = watchPanel(choose);
const book = bookPanel(refresh);
const requests = requestsPanel(refresh);

/** @param {string} name */
function choose(name) {
  chosen = name;
  for (const panel of [tree, watch, book]) panel.choose(name);
  refresh();
}

async function showState() {
  const status = await api.currentStatus();
  for (const show of [showSummary, showTrouble, tree.show, watch.show, book.show]) show(status);
  const node = status.nodes.find(({ name }) => name === chosen) ?? status.nodes[1] ?? status.nodes[0];
  if (node.name !== chosen) choose(node.name);
  const [rings] = await Promise.all([api.rings(node.name), requests.update(node.name), showStore(node)]);
  showRings(node, status.clips, rings);
}

/** @param {string} why */
function askForToken(why) {
  api.forgetToken();
  watch.stop();
  dashboard.hidden = signOut.hidden = true;
  for (const element of [find("span", "health"), find("p", "offline")]) setText(element, "");
  setText(find("p", "sign-in-note"), why);
  signIn.hidden = false;
  token.focus();
}

async function update() {
  if (!api.hasToken()) return;
  try {
    await showState();
    dashboard.hidden = signOut.hidden = false;
    signIn.hidden = true;
    dashboard.classList.remove("stale");
  } catch (error) {
    if (error instanceof api.ApiError && error.status === 401)
      return askForToken("The planner does not accept that token.");
    dashboard.classList.add("stale");
    showOffline(format.cause(error));
  }
}

function start() {
  api.takeTokenFromAddress();
  if (api.hasToken()) refresh();
  else askForToken("");
}

signIn.addEventListener("submit", (event) => {
  event.preventDefault();
  api.setToken(token.value);
  signIn.reset();
  refresh();
});
signOut.addEventListener("click", () => {
  api.forgetToken();
  location.reload();
});
addEventListener("hashchange", start);
start();
