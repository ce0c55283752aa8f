// Where each site stands, and which warning leads the page.

import { isCutShort, isOpen, seconds } from "eewd/base/events";

export const LEVELS = ["none", "felt", "strong", "severe"];
export const LINGER_S = 600; // what has ended stays on show for this long

export const isCurrent = (message, now_s) => seconds(message.expires) >= now_s;

// A daemon that stops clears its sites' warnings, but the earthquake goes on.
function outlasting(site, { event_id, shaking }, predicted) {
  const thresholds = [site.felt_intensity, site.strong_intensity, site.severe_intensity];
  const level = thresholds.filter((each) => predicted?.intensity.value >= each).length;
  return level ? { ...predicted, level: LEVELS[level], cause: "event", event_id, scale: shaking.scale } : undefined;
}

// Each site with its `warning`, if it has one, and what the event on show `predicted` there. The most urgent first.
export function siteStates({ scene, raised, events, message, now_s }) {
  const warnings = new Map(raised.filter((each) => isCurrent(each, now_s)).map((each) => [each.name, each]));
  const predictions = new Map();
  const predictedBy = (event, name) => {
    if (!predictions.has(event)) predictions.set(event, new Map(event?.shaking?.sites.map((each) => [each.name, each])));
    return predictions.get(event).get(name);
  };
  const cutShort = events.filter((each) => each.alert && isCutShort(each) && isOpen(each, now_s));
  const states = scene.sites.map((site) => {
    const warning = warnings.get(site.name) ?? cutShort.map((each) => outlasting(site, each, predictedBy(each, site.name))).find(Boolean);
    const event = events.find((each) => each.event_id === warning?.event_id);
    // A warning is sent again only when its time has moved by seconds, and its event's messages more often.
    const [told, time] = [[predictedBy(event, site.name), event?.data_time], [warning, warning?.data_time]].find(([each]) => each) ?? [];
    const left_s = told?.seconds_to_s == null ? null : told.seconds_to_s + seconds(time) - now_s;
    return { site, warning, event, left_s, level: warning?.level ?? "none", predicted: predictedBy(message, site.name) };
  });
  const urgency = ({ level, warning, predicted }) => 100 * LEVELS.indexOf(level) + ((warning ?? predicted)?.intensity.value ?? 0);
  return states.sort((one, other) => urgency(other) - urgency(one));
}

// The on-site alerts and the sites' warnings that stand now without an event, the strongest first.
export function eventlessNow({ eventless, sites, now_s }) {
  const atSites = sites.map(({ warning }) => warning).filter((warning) => warning && warning.cause !== "event");
  const onsite = eventless.filter((each) => each.type === "onsite" && isCurrent(each, now_s));
  return [...atSites, ...onsite].sort((one, other) => other.intensity.value - one.intensity.value);
}

// `{ event }` or `{ warning }`, with `active` while people should act on it; or nothing.
// A site's warning is repeated while it lasts, so `risen` is the message with which it began.
export function leadOf(view) {
  const { message, chosen, eventless, now_s, linger_s, status } = view;
  const open = Boolean(message) && isOpen(message, now_s);
  const ofEvent = { event: message, active: open && message.alert };
  if (ofEvent.active || (message && chosen)) return ofEvent;
  const [warning] = eventlessNow(view);
  const began = (each) => (warning.cause === "onsite" ? each.station : each.name === warning.name);
  if (warning) return { warning, risen: warning.station ? warning : eventless.findLast(began), active: true };
  if (status.state === "down" && !open) return {}; // which matters more than what has ended
  const last = eventless.at(-1);
  const ended_s = last ? seconds(last.data_time) : -Infinity;
  // A warning during an event belongs to it.
  if (message && (open || seconds(message.data_time) >= ended_s)) return ofEvent;
  return last && now_s - ended_s <= linger_s ? { warning: last, risen: last, active: false } : {};
}
