// Values as people read them.

import { isOpen } from "eewd/events";

export const utc = (time_s) => new Date(Math.round(time_s) * 1000).toISOString().slice(0, 19).replace("T", " ");

export const km = (length_km) => (length_km >= 9.95 ? length_km.toFixed(0) : length_km.toPrecision(2));

export const magnitude = ({ value, lower_bound }) => `M${value.toFixed(1)}${lower_bound ? "+" : ""}`;

export const place = ({ latitude, longitude }) =>
  `${Math.abs(latitude).toFixed(2)}${latitude < 0 ? "S" : "N"} ${Math.abs(longitude).toFixed(2)}${longitude < 0 ? "W" : "E"}`;

export function duration(elapsed_s) {
  if (elapsed_s < 120) return `${elapsed_s.toFixed(0)} s`;
  if (elapsed_s < 7200) return `${(elapsed_s / 60).toFixed(0)} min`;
  return elapsed_s < 172800 ? `${(elapsed_s / 3600).toFixed(0)} h` : `${(elapsed_s / 86400).toFixed(0)} days`;
}

export function standing(message, now_s) {
  if (message.status === "cancel") return "Cancelled";
  if (message.status === "final" && !isOpen(message, now_s)) return message.alert ? "Alert ended" : "Event ended";
  if (Date.parse(message.expires) / 1000 < now_s) return "Expired";
  return message.alert ? "ALERT" : "Event, no alert";
}
