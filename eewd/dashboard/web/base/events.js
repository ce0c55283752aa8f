// Which event to show, and how it stands to the catalogue.

import { distanceKm } from "eewd/base/geo";

const SAME_EVENT_S = 20;
const SAME_EVENT_KM = 200;
const WORST_MISFIT = 6; // in magnitudes, with 3 s for one

export const seconds = (iso) => Date.parse(iso) / 1000;

// The waves of a final that was cut short may still be on their way.
export const isCutShort = (message) => message.status === "final" && Boolean(message.reason?.startsWith("cut short"));

export const isOpen = (message, now_s) =>
  (["new", "update"].includes(message.status) || isCutShort(message)) && seconds(message.expires) >= now_s;

// Of the open events the strongest alert; without any, the strongest that has ended within `recent_s`.
export function foremost(messages, now_s, recent_s) {
  const rank = (message) =>
    100 * isOpen(message, now_s) + 50 * (message.status !== "cancel") + 20 * message.alert + message.magnitude.value;
  const recent = messages.filter((message) => now_s - seconds(message.data_time) <= recent_s);
  return recent.sort((one, other) => rank(other) - rank(one))[0];
}

// The catalogue's earthquake for each event id. Each is given once, the best matches first.
export function catalogued(catalogue, messages) {
  const pairs = messages.flatMap(({ event_id, origin, magnitude }) =>
    catalogue.flatMap((quake) => {
      const apart_s = Math.abs(quake.time_ns / 1e9 - seconds(origin.time));
      if (apart_s > SAME_EVENT_S || distanceKm(quake, origin) > SAME_EVENT_KM) return [];
      const misfit = apart_s / 3 + Math.abs((quake.magnitude ?? magnitude.value) - magnitude.value);
      return misfit < WORST_MISFIT ? [{ event_id, quake, misfit }] : [];
    }),
  );
  const [matched, given] = [new Map(), new Set()];
  for (const { event_id, quake } of pairs.sort((one, other) => one.misfit - other.misfit)) {
    if (matched.has(event_id) || given.has(quake)) continue;
    matched.set(event_id, quake);
    given.add(quake);
  }
  return matched;
}
