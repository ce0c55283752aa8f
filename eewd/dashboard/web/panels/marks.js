// The marks on a report's slider: a tick for every event and warning, and labels for the origin and the alert.

import { element, fill } from "eewd/base/dom";
import { catalogued, foremost, seconds } from "eewd/base/events";
import { warningKind } from "eewd/base/wording";

const firstTold = ({ messages }) => messages.find((message) => message.alert) ?? messages[0];

export function drawMarks(record, shown, warning, tickAt) {
  const { ticks_s, events, eventless } = record;
  const placed = (made, time_s) => {
    const tick = tickAt(time_s);
    const before = tick && Math.max(0, (ticks_s[tick] - time_s) / (ticks_s[tick] - ticks_s[tick - 1]));
    made.style.setProperty("--at", `${((100 * (tick - before)) / Math.max(ticks_s.length - 1, 1)).toFixed(2)}%`);
    return made;
  };
  const alerts = events.filter(({ messages }) => messages.at(-1).alert);
  const inAlert = ({ data_time }) => alerts.some(({ messages }) => messages[0].data_time <= data_time && data_time <= messages.at(-1).data_time);
  const ticks = [...events.map(firstTold), ...eventless.filter((each) => !inAlert(each))].map((each) => placed(element("span", "", each.alert === false ? "tick" : "tick alert"), seconds(each.data_time)));
  const labels = landmarks(record, shown, warning).flatMap(([time_s, text, kind]) => [
    placed(element("span", "", `tick ${kind}`), time_s),
    placed(Object.assign(element("button", text, kind), { type: "button", value: tickAt(time_s) }), time_s),
  ]);
  fill("marks", [...ticks, ...labels]);
}

// Of the event or the warning on show, or else of the one that the report is about.
function landmarks({ scene, events, eventless }, shown, warning) {
  const { catalogue, synthetic } = scene.caption;
  const ends = events.map(({ messages }) => messages.at(-1));
  const story = shown ?? events[ends.indexOf(foremost(ends, Number.MAX_VALUE, Infinity))];
  const last = story?.messages.at(-1);
  const quake = last ? catalogued(catalogue, ends).get(last.event_id) : catalogue.length === 1 && catalogue[0];
  const origin = quake
    ? [quake.time_ns / 1e9, `${synthetic ? "Scenario" : "Catalogue"}'s origin`, "origin"]
    : last && [seconds(last.origin.time), "Origin, by eewd's last estimate", "origin"];
  const told = warning ?? (story ? firstTold(story) : eventless[0]);
  if (!told) return origin ? [origin] : [];
  const what = told.type === "event" ? (told.alert ? "Alert" : "First message") : warningKind(told);
  const later_s = origin ? seconds(told.data_time) - origin[0] : NaN;
  const after = later_s >= 0 && later_s < 120 ? `, ${later_s.toFixed(1)} s later` : "";
  return [origin, [seconds(told.data_time), what + after, told.alert === false ? "" : "alert"]].filter(Boolean);
}
