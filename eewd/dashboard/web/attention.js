// For someone who is not looking: the tab's title and icon, a screen reader's line, and the alarm.

import { byId } from "eewd/base/dom";
import { isOpen } from "eewd/base/events";
import { shade } from "eewd/base/intensity";
import { LEVELS, eventlessNow } from "eewd/base/warnings";
import { SHAKING, countdown, magnitude, placeOf, warningKind, warnedPlace } from "eewd/base/wording";
import { sound } from "eewd/sound";

const TROUBLES = { down: "Cannot alert", unknown: "No contact" };
const NOTES = [0, 4, 10, 16]; // by level
const CALM_TITLE = document.title;
let sounded = new Map(); // the highest level of each alarm that still stands

// The most pressing first. A page that shows one site minds only that site.
function alarms(view) {
  const { events, sites, siteName, now_s } = view;
  const atSites = sites
    .filter(({ site, warning }) => warning && (siteName ?? site.name) === site.name)
    .map(({ site, warning, level, left_s }) => ({ key: `site ${site.name}`, level: LEVELS.indexOf(level), intensity: warning.intensity.value, left_s, text: `${SHAKING[level]} at ${site.name}` }));
  if (siteName !== null) return atSites;
  const ofEvents = events
    .filter((event) => event.alert && isOpen(event, now_s))
    .sort((one, other) => other.magnitude.value - one.magnitude.value)
    .map((event) => ({ key: `event ${event.event_id}`, level: 2, intensity: event.strongest, text: `ALERT ${magnitude(event.magnitude)}, ${placeOf(event)}` }));
  const onsite = eventlessNow(view)
    .filter((each) => each.type === "onsite")
    .map((each) => ({ key: `onsite ${each.station} ${each.p_time}`, level: 2, intensity: each.intensity.value, text: `${warningKind(each)} at ${warnedPlace(each)}` }));
  return [...atSites, ...ofEvents, ...onsite];
}

export function callAttention(view) {
  const standing = alarms(view);
  const [first] = standing;
  const risen = standing.filter(({ key, level }) => level > (sounded.get(key) ?? 0));
  sounded = new Map(standing.map(({ key, level }) => [key, Math.max(level, sounded.get(key) ?? 0)]));
  if (risen.length && view.audible) sound(NOTES[Math.max(...risen.map(({ level }) => level))]);
  if (risen.length || !first) byId("spoken").textContent = risen[0]?.text ?? "";
  const mode = view.status.mode === "live" ? "" : `[${view.status.mode}] `;
  const wait = first?.left_s >= 1 ? `${countdown(first.left_s)}: ` : "";
  setTab(first ? `⚠ ${mode}${wait}${first.text}` : TROUBLES[view.status.state], first?.intensity);
}

export const showNoContact = () => setTab(TROUBLES.unknown);

function setTab(news, intensity) {
  const title = news ? `${news} · ${CALM_TITLE}` : CALM_TITLE;
  const dot = `<circle cx="8" cy="8" r="7" stroke="black" fill="${intensity ? shade(Math.round(intensity)) : "gray"}"/>`;
  const icon = `data:image/svg+xml,${encodeURIComponent(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">${dot}</svg>`)}`;
  if (document.title !== title) document.title = title;
  if (byId("icon").href !== icon) byId("icon").href = icon;
}
