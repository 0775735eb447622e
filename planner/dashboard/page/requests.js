// The table of requests, each of which can be cancelled.

import * as api from "./api.js";
import { find, keyedList, make, setAttributes, setNote, setText } from "./dom.js";
import * as format from "./format.js";

const pageSize = 100;

/** @type {Record<Booking["state"], Tone>} */
const tones = {
  pending: "idle",
  booked: "info",
  playing: "good",
  "cut-off": "bad",
  ended: "idle",
  failed: "bad",
};

/** @param {Booking} booking */
function describeStart({ start, delay_s, from_s }) {
  const offset = delay_s
    ? `, ${format.duration(delay_s)} behind live`
    : from_s
      ? `, from ${format.position(from_s)}`
      : "";
  return (start ? format.time(start) : "with the run") + offset;
}

/** @param {() => void} onChange */
export function requestsPanel(onChange) {
  const onlyHere = find("input", "only-here");
  const more = find("button", "more-requests");
  const note = find("p", "requests-note");
  let limit = pageSize;

  /** @param {Booking} booking */
  async function cancel({ id, clip, at, state }) {
    if (
      !confirm(
        `Cancel ${id}, which is ${clip} at ${at}?${state === "playing" ? " It is playing, and will stop." : ""}`,
      )
    )
      return;
    try {
      await api.cancel(id);
      setText(note, "");
      find("div", "requests-scroll").focus({ preventScroll: true }); // since its row is about to go
    } catch (error) {
      setText(note, `${id} was not cancelled: ${format.cause(error)}.`);
    }
    onChange();
  }

  /** @returns {import("./dom.js").View<Booking>} */
  function rowView() {
    const [id, how, state, trouble] = [make("span"), make("small"), make("span", "badge"), make("small")];
    const [clip, at, start, button] = [make("td"), make("td"), make("td"), make("button", "", "Cancel")];
    return {
      element: make(
        "tr",
        "",
        make("td", "", id, how),
        clip,
        at,
        start,
        make("td", "", state, trouble),
        make("td", "", button),
      ),
      update(booking) {
        setText(id, booking.id);
        setText(
          how,
          booking.to
            ? `pushed to ${booking.to}`
            : booking.origin === "viewer"
              ? "a player that did not book"
              : "",
        );
        setText(clip, booking.clip);
        setText(at, booking.at);
        setText(start, describeStart(booking));
        setNote(state, tones[booking.state], booking.state.replace("-", " "));
        setText(trouble, booking.trouble ?? "");
        setAttributes(button, { "aria-label": `Cancel ${booking.id}` });
        button.hidden = booking.state === "ended" || booking.state === "failed";
        button.onclick = () => cancel(booking);
      },
    };
  }
  const showRows = keyedList(find("tbody", "requests"), (booking) => booking.id, rowView);

  onlyHere.addEventListener("change", onChange);
  more.addEventListener("click", () => {
    limit += pageSize;
    onChange();
  });
  return {
    /** @param {string} chosen the chosen node */
    async update(chosen) {
      const bookings = await api.requests(onlyHere.checked ? chosen : "", limit + 1);
      setText(find("span", "only-here-name"), `Only at ${chosen}`);
      showRows(bookings.slice(0, limit));
      more.hidden = bookings.length <= limit;
      find("p", "no-requests").hidden = bookings.length > 0;
    },
  };
}
