// Values as people read them.

import { isOpen } from "eewd/base/events";

export const utc = (time_s) => new Date(Math.round(time_s) * 1000).toISOString().slice(0, 19).replace("T", " ");

export const km = (length_km) => (length_km >= 9.95 ? length_km.toFixed(0) : length_km.toPrecision(2));

export const magnitude = ({ value, lower_bound }) => `M${value.toFixed(1)}${lower_bound ? "+" : ""}`;

export const position = ({ latitude, longitude }) =>
  `${Math.abs(latitude).toFixed(2)}${latitude < 0 ? "S" : "N"} ${Math.abs(longitude).toFixed(2)}${longitude < 0 ? "W" : "E"}`;

export function duration(elapsed_s) {
  if (elapsed_s < 120) return `${elapsed_s.toFixed(0)} s`;
  if (elapsed_s < 7200) return `${(elapsed_s / 60).toFixed(0)} min`;
  return elapsed_s < 172800 ? `${(elapsed_s / 3600).toFixed(0)} h` : `${(elapsed_s / 86400).toFixed(0)} days`;
}

export function standing(message, now_s) {
  if (message.status === "cancel") return "Cancelled";
  if (message.status === "final" && !isOpen(message, now_s)) return message.alert ? "Alert ended" : "Ended, no alert";
  if (Date.parse(message.expires) / 1000 < now_s) return "Expired";
  return message.alert ? "EARTHQUAKE ALERT" : "Earthquake, no alert";
}

export const placeOf = (message) => message.place ?? position(message.origin);

export const SHAKING = { none: "No warning", felt: "Light shaking", strong: "Strong shaking", severe: "Severe shaking" };

// Rounded down: a countdown must not promise time that there is not.
export const countdown = (left_s) => `${Math.floor(left_s)} s`;

const isOnsite = (warning) => warning.type === "onsite" || warning.cause === "onsite";

export const warningKind = (warning) => (isOnsite(warning) ? "On-site alert" : "Wavefield warning");

export const warnedPlace = (warning) => warning.station ?? warning.name;

export const grounds = (warning) =>
  isOnsite(warning) ? "A sensor has felt the strong first wave of an earthquake." : "Stations nearby are shaking strongly.";

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
