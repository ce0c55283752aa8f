// The lists of sites, events and troubled stations.

import { byId, element, fill, name, row } from "eewd/dom";
import { isOpen, seconds } from "eewd/events";
import { km, magnitude, place, standing, utc } from "eewd/wording";

const OUTCOMES = { "left out": "Left out", repaired: "Repaired", used: "Doubtful" };
const MOST_ROWS = 200;
const SCALES = { mmi: "MMI", china: "Chinese intensity" };

export function drawSites({ message, now_s }) {
  const sites = message?.shaking?.sites ?? [];
  byId("sites-panel").hidden = !sites.length;
  if (!sites.length) return;
  byId("sites-note").textContent = `predicted ${SCALES[message.shaking.scale]}, 80% range`;
  const waited_s = now_s - seconds(message.data_time);
  const strongest = sites.toSorted((one, other) => other.intensity.value - one.intensity.value).slice(0, MOST_ROWS);
  const rows = strongest.map(({ name: text, intensity, seconds_to_s }) => {
    const left_s = seconds_to_s - waited_s;
    const range = element("small", ` ${intensity.low.toFixed(1)}–${intensity.high.toFixed(1)}`);
    // Rounded down: a countdown must not promise time that there is not.
    const wait = element("b", `S in ${Math.floor(left_s)} s`, isOpen(message, now_s) ? "countdown" : "");
    return row([name(text), [element("b", intensity.value.toFixed(1)), range], left_s > 0 ? wait : "S has arrived"]);
  });
  fill("sites", rows);
}

export function drawEvents({ events, message: shown, now_s, quakes, reference }) {
  const newest = events.toSorted((one, other) => seconds(other.origin.time) - seconds(one.origin.time));
  const rows = newest.map((message) => {
    const quake = quakes.get(message.event_id);
    const made = row([
      utc(seconds(message.origin.time)),
      standing(message, now_s),
      [element("b", magnitude(message.magnitude)), element("small", quake?.magnitude == null ? "" : ` ${reference} ${quake.magnitude.toFixed(1)}`)],
      place(message.origin),
      message.rupture ? `${km(message.rupture.length_km)} km` : "",
    ]);
    made.tabIndex = 0;
    made.dataset.eventId = message.event_id;
    made.ariaCurrent = String(message.event_id === shown?.event_id);
    return made;
  });
  fill("events", rows.length ? rows : [row(["None so far."])]);
}

export function onEventChosen(choose) {
  const chosen = ({ target }) => {
    const eventId = target.closest("tr")?.dataset.eventId;
    if (eventId) choose(eventId);
  };
  byId("events").addEventListener("click", chosen);
  byId("events").addEventListener("keydown", (key) => key.key === "Enter" && chosen(key));
}

export function drawStations({ scene, health }) {
  const inState = (state) => scene.stations.filter((station) => health.states[station.row] === state);
  const [leftOut, silent] = [Object.entries(health.left_out), inState("-")];
  byId("stations-note").textContent = `${inState("+").length} live, ${silent.length} silent, ${leftOut.length} left out`;
  const notes = [
    ...[...leftOut, ...Object.entries(health.faults)].map(([code, why]) => ["Left out", [name(code), `: ${why}`]]),
    ...scene.doubts.map(({ outcome, text }) => [OUTCOMES[outcome], text]),
  ];
  const rows = notes.slice(0, MOST_ROWS).map((cells) => row(cells));
  if (notes.length > MOST_ROWS) rows.push(row(["", `The log names ${notes.length - MOST_ROWS} more.`]));
  if (silent.length) {
    const named = silent.slice(0, MOST_ROWS).flatMap((station) => [", ", name(station.name)]).slice(1);
    rows.push(row(["Silent", [...named, silent.length > MOST_ROWS ? ` and ${silent.length - MOST_ROWS} more` : ""]]));
  }
  fill("stations", rows.length ? rows : [row(["Every station is live."])]);
}
