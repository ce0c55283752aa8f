// What is read first: whether to act, where, and how hard it shakes.

import { byId, element, fill, name } from "eewd/base/dom";
import { isOpen, seconds } from "eewd/base/events";
import { distanceKm } from "eewd/base/geo";
import { SCALES, describeIntensity, numeral, shaded } from "eewd/base/intensity";
import { eventlessNow } from "eewd/base/warnings";
import { SHAKING, counted, duration, grounds, km, magnitude, placeOf, position, standing, utc, warnedPlace, warningKind } from "eewd/base/wording";

const MOST_NAMED = 3;
const VAGUE_KM = 20; // from which a place's name alone would promise too much

const figure = (label, value, note, className) =>
  element("div", [element("small", label), element("strong", value), element("small", note)], className);

const tile = (label, intensity, scale) =>
  shaded(element("div", [element("small", label), element("strong", numeral(intensity)), element("small", SCALES[scale])], "tile"), intensity);

const story = (state, since, title, ...notes) =>
  element("div", [
    state && element("p", [element("span", state, "standing"), " ", element("span", since, "aside since")]),
    element("strong", title),
    ...notes.filter(Boolean).map((note) => element("p", note, "aside")),
  ], "story");

export function drawHeadline(view) {
  const { lead, message, now_s, status, quake } = view;
  const open = message && isOpen(message, now_s);
  const down = !lead.event && !lead.warning && status.state === "down";
  byId("headline").dataset.tone = lead.active ? "alert" : open ? "open" : down ? "down" : "calm";
  const figures = [...(lead.event || open ? figuresOf(view) : []), ...(quake ? [ofCatalogue(view)] : [])];
  const words = lead.event ? ofEvent(view) : lead.warning ? ofWarning(view) : [calm(view, down)];
  fill("headline", [...words, figures.length && element("div", figures, "figures")]);
}

function calm({ events, eventless, now_s, scene }, down) {
  if (down) return story("", "", "eewd cannot alert", "An earthquake now might go untold. The reasons are below.");
  const ago = (what, times) => (times.length ? ` The last ${what} was ${duration(now_s - Math.max(...times.map(seconds)))} ago.` : "");
  if (scene.stations.length < scene.min_stations) {
    const rule = `An on-site alert comes when a sensor's first wave promises intensity ${numeral(scene.onsite_intensity)} or more.`;
    return story("", "", "No strong shaking detected", rule + ago("alert", eventless.map((each) => each.data_time)));
  }
  return story("", "", "No earthquake detected", `Alerts begin at M${scene.alert_magnitude.toFixed(1)}.${ago("event", events.map((each) => each.origin.time))}`);
}

function ofEvent(view) {
  const { message, now_s } = view;
  const { origin, strongest, shaking } = message;
  const [elapsed_s, began] = [now_s - seconds(origin.time), `${utc(seconds(origin.time))} UTC`];
  const since = elapsed_s >= 0 && elapsed_s < 3600 ? [`began ${duration(elapsed_s)} ago`, element("span", `, at ${began.slice(11)}`, "wide")] : began;
  const doubt = origin.uncertainty_km >= VAGUE_KM && ` ±${km(origin.uncertainty_km)}\u00a0km`;
  const where = `${position(origin)} ±${km(origin.uncertainty_km)} km, ${origin.depth_km.toFixed(0)} km deep, from ${counted(message.station_count, "station")}`;
  return [
    strongest && tile("strongest", strongest, shaking.scale),
    story(standing(message, now_s), since, [name(placeOf(message)), doubt], reasonOf(message, now_s) ?? where, alsoWarned(eventlessNow(view))),
  ];
}

function reasonOf(message, now_s) {
  if (!message.reason) return null;
  return `${message.reason[0].toUpperCase()}${message.reason.slice(1).replace(/\.$/, "")}.${isOpen(message, now_s) ? " Its shaking may still come." : ""}`;
}

function alsoWarned(warnings) {
  const listed = (opening, alike) => {
    const names = [...new Set(alike.map(warnedPlace))];
    const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
    return names.length ? `${opening} ${names.slice(0, MOST_NAMED).join(", ")}${more}. ` : "";
  };
  return listed("On-site alert from", warnings.filter((each) => each.station)) + listed("Wavefield warning for", warnings.filter((each) => each.cause === "wavefield"));
}

function ofWarning(view) {
  const { warning, risen, active } = view.lead;
  const [kind, place] = [warningKind(warning), name(warnedPlace(warning))];
  const since = risen ? `${duration(view.now_s - seconds(risen.data_time))} ago` : "";
  const title = active ? [`${SHAKING[warning.level ?? "strong"]} expected at `, place] : [place, `, ${utc(seconds(warning.data_time)).slice(11)} UTC`];
  const others = active && view.scene.stations.length > 1 && alsoWarned(eventlessNow(view).filter((each) => each !== warning));
  const why = `${active ? `${grounds(warning)} ` : "Expected: "}${describeIntensity(warning.intensity, warning.scale)}.`;
  return [tile("expected", warning.intensity.value, warning.scale), story(active ? kind.toUpperCase() : `${kind} ended`, since, title, why, others)];
}

function figuresOf({ message, now_s }) {
  const { rupture } = message;
  const bound = isOpen(message, now_s) ? ", may still grow" : ", a lower bound";
  return [
    figure("Magnitude", magnitude(message.magnitude), `±${message.magnitude.sigma.toFixed(1)}${message.magnitude.lower_bound ? bound : ""}`),
    figure("Rupture length", rupture ? `${km(rupture.length_km)} km` : "–", rupture ? `likely ${km(rupture.low_km)}–${km(rupture.high_km)} km` : ""),
  ];
}

function ofCatalogue({ quake, message, reference }) {
  const size = [quake.magnitude != null && `M${quake.magnitude.toFixed(1)}`, quake.rupture_length_km && `${km(quake.rupture_length_km)} km`];
  const where = message ? `epicentre ${km(distanceKm(quake, message.origin))} km away` : `${position(quake)}, ${utc(quake.time_ns / 1e9).slice(11)} UTC`;
  return figure(reference, size.filter(Boolean).join(", ") || position(quake), where, "catalogue");
}
