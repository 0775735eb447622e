// The planner's API, and the token for it, which is kept until the tab is closed.

const tokenKey = "dmcast-token";
const patienceMs = 15000;
const clipsInAPage = 1000;
/** Of a node's rings, and of their readers. The earliest come first, so those that play are among them. */
const mostFlows = 5000;

export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {{error?: string, earliest_start?: string | null}} body
   */
  constructor(status, body) {
    super(body.error ?? `the planner answered with status ${status}`);
    this.status = status;
    this.earliestStart = body.earliest_start ?? undefined;
  }
}

export const hasToken = () => sessionStorage.getItem(tokenKey) !== null;

export const forgetToken = () => sessionStorage.removeItem(tokenKey);

/** @param {string} token */
export const setToken = (token) => sessionStorage.setItem(tokenKey, token.trim());

/** Takes the token out of a link that signs in, so that it is not copied or bookmarked with the address. */
export function takeTokenFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (token === null) return;
  history.replaceState(null, "", location.pathname + location.search);
  setToken(token);
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 */
async function call(method, path, body) {
  const token = sessionStorage.getItem(tokenKey) ?? "";
  if (/[^ -~]/.test(token)) throw new ApiError(401, {}); // it would not fit in a header
  const response = await fetch(`api/v1/${path}`, {
    method,
    headers: { Authorization: `Bearer ${token}` },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(patienceMs),
  }).catch(() => {
    throw new Error("the planner does not answer");
  });
  if (!response.ok) throw new ApiError(response.status, await response.json().catch(() => ({})));
  return response.status === 204 ? undefined : response.json();
}

/** @type {{version?: string, all: Clip[]}} */
let knownClips = { all: [] };

async function allClips() {
  /** @type {Clip[]} */
  const all = [];
  for (let offset = 0; all.length === offset; offset += clipsInAPage)
    all.push(...(await call("GET", `clips?limit=${clipsInAPage}&offset=${offset}`)));
  return all;
}

/**
 * The clips may be many and seldom change, so they are fetched only when they have.
 * @returns {Promise<Status>}
 */
export async function currentStatus() {
  /** @type {Status} */
  const answer = await call("GET", "status?clips=none");
  if (answer.clips_version !== knownClips.version)
    knownClips = { version: answer.clips_version, all: await allClips() };
  return { ...answer, clips: knownClips.all };
}

/**
 * @param {string} at
 * @returns {Promise<Rings>}
 */
export const rings = (at) => call("GET", `rings?at=${encodeURIComponent(at)}&limit=${mostFlows}`);

/**
 * @param {string} relay
 * @param {number} limit
 * @returns {Promise<StoredClip[]>}
 */
export const storedClips = (relay, limit) =>
  call("GET", `stores/${encodeURIComponent(relay)}?limit=${limit}`);

/**
 * @param {string} at empty for all nodes
 * @param {number} limit
 * @returns {Promise<Booking[]>}
 */
export const requests = (at, limit) => call("GET", `requests?at=${encodeURIComponent(at)}&limit=${limit}`);

/**
 * @param {Record<string, string | undefined>} request
 * @returns {Promise<Booking>}
 */
export const book = (request) => call("POST", "requests", request);

/** @param {string} id */
export const cancel = (id) => call("DELETE", `requests/${encodeURIComponent(id)}`);

/**
 * @param {string} at
 * @param {string} clip
 * @returns {Promise<{http: string, rtsp: string}>}
 */
export const links = (at, clip) => call("POST", "links", { at, clip });
