// An event on the map: its areas of intensity, its fault, and its P and S fronts.

import { isOpen, seconds } from "eewd/base/events";
import { circle, unwrapped } from "eewd/base/geo";
import { numeral, shade } from "eewd/base/intensity";
import { colour, line, tint } from "eewd/plots/plot";
import { isDark } from "eewd/theme";

const pointsOf = ({ x, y }) => x.map((longitude, index) => ({ longitude, latitude: y[index] }));

export const path = (rings, pen, more) =>
  line(...["longitude", "latitude"].map((key) => rings.flatMap((ring) => [...ring.map((point) => point[key]), null])), pen, more);

// Everything as points on the map. Each area has the rings within which the intensity is at least its own.
export function geometry({ message, detail, scene, now_s }, onMap) {
  if (!message) return { fault: [], areas: [], fronts: [] };
  const epicentre = onMap(message.origin);
  const near = ([longitude, latitude]) => ({ longitude: unwrapped(longitude, epicentre.longitude), latitude });
  const areas = detail?.contours?.length
    ? detail.contours.map(({ intensity, polygons }) => ({ intensity, rings: polygons.flat().map((ring) => ring.map(near)) }))
    : (message.shaking?.radii ?? []).map(({ intensity, radius_km }) => ({ intensity, rings: [pointsOf(circle(epicentre, radius_km))] }));
  const fault = message.status === "cancel" ? [] : (message.rupture?.line?.ends.map(onMap) ?? []);
  const elapsed_s = now_s - seconds(message.origin.time);
  const phases = scene.travel && isOpen(message, now_s) ? ["p", "s"] : [];
  const fronts = phases
    .map((phase) => ({ phase, radius_km: frontKm(scene.travel, phase, epicentre.depth_km, elapsed_s) }))
    .filter(({ radius_km }) => radius_km)
    .map(({ phase, radius_km }) => ({ phase, ring: pointsOf(circle(epicentre, radius_km)) }));
  return { epicentre, fault, areas, fronts };
}

function frontKm(travel, phase, depth_km, elapsed_s) {
  const { distances_km, depths_km } = travel;
  const off_km = depths_km.map((each) => Math.abs(each - depth_km));
  const times_s = travel[`${phase}_s`][off_km.indexOf(Math.min(...off_km))];
  const next = times_s.findIndex((time_s) => time_s > elapsed_s);
  if (next < 1) return null; // not yet at the surface, or gone from the region
  const share = (elapsed_s - times_s[next - 1]) / (times_s[next] - times_s[next - 1]);
  return distances_km[next - 1] + share * (distances_km[next] - distances_km[next - 1]);
}

// A band runs from its level to the next, so it has the colour of half a level more. Weak ones are faint.
export const bands = ({ areas }) =>
  areas.map(({ intensity, rings }, index) => {
    const opacity = isDark() ? Math.min(0.125 * intensity - 0.09, 0.85) : Math.min(0.04 + 0.11 * intensity, 0.8);
    return path([...rings, ...(areas[index + 1]?.rings ?? [])], { width: 0 }, { name: `band ${intensity}`, fill: "toself", fillcolor: shade(intensity + 0.5, opacity) });
  });

export function outlines({ epicentre, fault, areas, fronts }) {
  if (!epicentre) return [];
  return [
    path(areas.flatMap(({ rings }) => rings), { color: tint("ink", 0.3), width: 0.8 }, { name: "contours" }),
    ...fronts.flatMap(({ phase, ring }) => [
      path([ring], { color: tint("land", 0.7), width: phase === "s" ? 5.5 : 3.5 }),
      path([ring], { color: colour(phase), width: phase === "s" ? 3 : 1.5 }, { name: phase }),
    ]),
    path([pointsOf(circle(epicentre, epicentre.uncertainty_km))], { color: colour("ink"), width: 1, dash: "dot" }, { name: "uncertainty" }),
    path([fault], { color: "#fff", width: 7 }),
    path([fault], { color: "#000", width: 4 }, { name: "fault" }),
  ];
}

export function labelOutlines({ fault, areas, fronts }, labels) {
  const [one, other] = fault;
  for (let share = 0; one && share <= 1; share += 1 / 64) {
    labels.avoid({ longitude: one.longitude + share * (other.longitude - one.longitude), latitude: one.latitude + share * (other.latitude - one.latitude) }, 7);
  }
  // From the north-east, where a ring stays longest in view.
  for (const { phase, ring } of fronts) {
    labels.on([...ring.slice(ring.length / 8), ...ring], `${phase.toUpperCase()} wave`, { size: 12, bold: true, color: colour(phase) });
  }
  for (const { intensity, rings } of areas.toReversed()) {
    const southEast = rings.flat().sort((a, b) => b.longitude - b.latitude - (a.longitude - a.latitude));
    labels.on(southEast, numeral(intensity), { size: 11, bold: true, color: colour("ink") });
  }
}
