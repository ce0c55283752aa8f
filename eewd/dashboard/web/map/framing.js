// Which part of the world the map shows. A box is { x: [west, east], y: [south, north] }.

import { circle, distanceKm } from "eewd/base/geo";

const FRAMED_STATIONS = 4;
const LEAST_KM = 12;
const FRAMED_BELOW_STRONGEST = 2;
const MARGIN = 0.06;

export const squeeze = ([south, north]) => Math.max(Math.cos((((south + north) / 2) * Math.PI) / 180), 0.1);

const around = ([low, high], span) => [(low + high - span) / 2, (low + high + span) / 2];

export const zoomed = ({ x, y }, factor) => ({ x: around(x, factor * (x[1] - x[0])), y: around(y, factor * (y[1] - y[0])) });

// Widened so that a kilometre is as long east as north.
export function toScale({ x, y }, width, height) {
  const perPixel = Math.max(((x[1] - x[0]) * squeeze(y)) / width, (y[1] - y[0]) / height);
  return { x: around(x, (perPixel * width) / squeeze(y)), y: around(y, perPixel * height) };
}

// The warned sites, and the strong shaking with the stations nearest to it; in calm, the network and the sites.
export function framing({ scene, message, sites }, { epicentre, fault, areas }, onMap) {
  const disc = (centre, radius_km) => {
    const { x, y } = circle(centre, radius_km);
    return x.map((longitude, index) => ({ longitude, latitude: y[index] }));
  };
  let held;
  if (message) {
    const warned = sites.filter(({ site, warning, predicted }) => warning || (message.alert && predicted?.intensity.value >= site.felt_intensity));
    const distances_km = scene.stations.map((station) => distanceKm(station, epicentre)).sort((a, b) => a - b);
    const level = Math.max((areas.at(-1)?.intensity ?? 0) - FRAMED_BELOW_STRONGEST, 3);
    const strong = areas.find(({ intensity }) => intensity >= level)?.rings.flat() ?? [];
    held = [...warned.map(({ site }) => onMap(site)), ...fault, ...strong, ...disc(epicentre, Math.max(distances_km.slice(0, FRAMED_STATIONS).at(-1) ?? 0, LEAST_KM))];
  } else {
    held = [...scene.stations, ...scene.sites.map(onMap), ...(scene.stations.length < 3 ? disc(scene.stations[0] ?? { latitude: 0, longitude: 0 }, 40) : [])];
  }
  return { x: range(held.map((each) => each.longitude)), y: range(held.map((each) => each.latitude)) };
}

// In steps, so that the map does not breathe with every update.
function range(degrees) {
  const [low, high] = degrees.reduce(([least, most], each) => [Math.min(least, each), Math.max(most, each)], [720, -720]);
  const span = Math.max(high - low, 0.05);
  const step = 2 ** Math.floor(Math.log2(span / 12));
  return [Math.floor((low - MARGIN * span) / step) * step, Math.ceil((high + MARGIN * span) / step) * step];
}
