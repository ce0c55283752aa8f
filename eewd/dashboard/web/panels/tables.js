// The lists of events, of warnings that came without one, and of stations.

import { byId, element, fill, name, row } from "eewd/base/dom";
import { seconds } from "eewd/base/events";
import { chip } from "eewd/base/intensity";
import { magnitude, placeOf, standing, utc, warnedPlace, warningKind } from "eewd/base/wording";

const MOST_ROWS = 300;
const OUTCOMES = { "left out": "Left out", repaired: "Repaired", used: "Doubtful" };
const LATE_S = 10;
const STATES = { "!": "left out", "-": "silent", "+": "live" }; // in the order of their listing

// Today's date goes without saying.
const when = (iso, now_s) => utc(seconds(iso)).replace(utc(now_s).slice(0, 11), "");

export function drawEvents({ scene, events, message: shown, now_s, quakes, reference }) {
  byId("events-panel").hidden = !events.length && scene.stations.length < scene.min_stations;
  const newest = events.toSorted((one, other) => seconds(other.origin.time) - seconds(one.origin.time));
  const rows = newest.map((message) => {
    const quake = quakes.get(message.event_id);
    const made = row([
      chip(message.strongest),
      [name(placeOf(message)), element("small", `${when(message.origin.time, now_s)} · ${standing(message, now_s)}`)],
      [element("b", magnitude(message.magnitude)), element("small", quake?.magnitude == null ? "" : `${reference}\u00a0${quake.magnitude.toFixed(1)}`)],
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

export function drawWarnings({ scene, eventless, now_s }) {
  byId("warnings-panel").hidden = !eventless.length && scene.stations.length >= scene.min_stations;
  const rows = eventless.slice(-MOST_ROWS).toReversed().map((each) =>
    row([chip(each.intensity.value), [name(warnedPlace(each)), element("small", `${when(each.data_time, now_s)} · ${warningKind(each)}`)]]),
  );
  fill("warnings", rows.length ? rows : [row(["None so far."])]);
}

// Those in trouble first, and then the slowest.
export function drawStations({ scene, health, latencies_s }) {
  const latency_s = (station) => latencies_s[station.name] ?? Infinity;
  const groups = Object.keys(STATES).map((state) => scene.stations.filter((station) => health.states[station.row] === state));
  const [, silent, live] = groups;
  const leftOut = Object.entries(health.left_out);
  live.sort((one, other) => latency_s(other) - latency_s(one));
  const median_s = live.length ? latency_s(live[Math.floor(live.length / 2)]) : Infinity;
  const median = median_s < Infinity ? `; median latency ${median_s.toFixed(1)}\u00a0s` : "";
  byId("stations-note").textContent = `${live.length} live, ${silent.length} silent, ${leftOut.length} left out${median}`;
  const rows = groups.flat().slice(0, MOST_ROWS).map((station) => {
    const [state, why] = [health.states[station.row], health.left_out[station.name]];
    // A station that counts as silent has a latency only if that is why.
    const latency = latency_s(station) < Infinity && (state !== "-" || latency_s(station) > LATE_S) ? `${latency_s(station).toFixed(1)} s` : "–";
    return row([name(station.name), STATES[state] + (why ? `: ${why}` : ""), latency]);
  });
  const rest = scene.stations.length > MOST_ROWS && row(["", `and ${scene.stations.length - MOST_ROWS} more: point at one on the map`, ""]);
  // Channels, and stations that have no place on the map.
  const placed = new Set(groups[0].map((station) => station.name));
  const notes = [
    ...[...leftOut.filter(([code]) => !placed.has(code)), ...Object.entries(health.faults)].map(([code, why]) => [name(code), `left out: ${why}`, ""]),
    ...scene.doubts.map(({ outcome, text }) => [OUTCOMES[outcome], text, ""]),
  ];
  const unlisted = notes.length > MOST_ROWS && row(["", `The log names ${notes.length - MOST_ROWS} more.`, ""]);
  const noted = notes.slice(0, MOST_ROWS).map((cells) => row(cells));
  fill("stations", [row(["station", "state", "latency"], "th"), ...noted, unlisted, ...rows, rest]);
}
