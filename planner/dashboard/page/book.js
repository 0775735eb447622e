// The form that books a request.

import * as api from "./api.js";
import { find, nameMenu, setNote, setText } from "./dom.js";
import * as format from "./format.js";

/** @param {string} id */
const optional = (id) => find("input", id).value.trim() || undefined;

/** @param {Booking} booking */
function describeBooking({ id, start, to, collect }) {
  const how = to
    ? ` It is pushed to ${to}.`
    : collect
      ? ` A player or dmcast-client collects it at ${collect}`
      : "";
  return `Booked ${id}${start ? ` for ${format.time(start)}` : ""}.${how}`;
}

/** @param {() => void} onChange */
export function bookPanel(onChange) {
  const [clip, at, start] = ["book-clip", "book-at", "book-start"].map((id) => find("select", id));
  const date = find("input", "book-date");
  const note = find("p", "book-note");
  const earliest = find("button", "book-earliest");
  const [showClips, showNodes] = [clip, at].map(nameMenu);
  /** @type {Clip[]} */
  let clips = [];
  /** The planner's clock less the browser's, which may be wrong. */
  let clockOffsetMs = 0;
  let sending = false;

  const isLive = () => clips.some(({ name, live }) => live && name === clip.value);

  function fitFields() {
    date.required = start.value === "date";
    find("label", "book-date-label").hidden = !date.required;
    setText(find("span", "book-offset-name"), isLive() ? "Delay behind live" : "Position in the clip");
  }

  function readStart() {
    if (start.value === "0") return "now";
    return new Date(
      date.required ? date.value : Date.now() + clockOffsetMs + 1000 * Number(start.value),
    ).toISOString();
  }

  /** @param {Record<string, string | undefined>} request */
  async function send(request) {
    if (sending) return;
    sending = true;
    if (document.activeElement === earliest) find("button", "book-submit").focus();
    earliest.hidden = true;
    try {
      setNote(note, "good", describeBooking(await api.book(request)));
      find("input", "book-id").value = "";
    } catch (error) {
      setNote(note, "bad", `Not booked: ${format.cause(error)}.`);
      const offer = error instanceof api.ApiError ? error.earliestStart : undefined;
      if (offer) {
        setText(earliest, `Book the earliest start, ${format.time(offer)}`);
        earliest.onclick = () => send({ ...request, start: offer });
        earliest.hidden = false;
      }
    }
    sending = false;
    onChange();
  }

  const form = find("form", "book");
  form.addEventListener("input", () => (earliest.hidden = true));
  form.addEventListener("change", fitFields);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void send({
      id: optional("book-id"),
      at: at.value,
      clip: clip.value,
      start: readStart(),
      [isLive() ? "delay" : "from"]: optional("book-offset"),
      to: optional("book-to"),
    });
  });
  return {
    /** @param {Status} status */
    show(status) {
      clips = status.clips;
      clockOffsetMs = Date.parse(status.time) - Date.now();
      showClips(clips);
      showNodes(status.nodes);
      fitFields();
    },
    /** @param {string} name */
    choose(name) {
      at.value = name;
    },
  };
}
