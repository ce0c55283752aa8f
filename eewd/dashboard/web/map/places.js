// The map's markers: stations, sites and towns.

import { byId } from "eewd/base/dom";
import { describeIntensity, numeral, shade } from "eewd/base/intensity";
import { isCurrent } from "eewd/base/warnings";
import { colour, plain } from "eewd/plots/plot";

const MOST_STATIONS = 1200;
const NAMED_STATIONS = 8;
const CROWDED = 150;
const LABELLED_SITES = 40;
const PIXELS_A_TOWN = 26000;
const TOWNS_TRIED = 300;
const STATES = { "+": "live", "-": "silent", "!": "left-out" };

export const markers = (name, places, marker) => ({
  name,
  mode: "markers",
  x: places.map((each) => each.longitude),
  y: places.map((each) => each.latitude),
  text: places.map((each) => plain(each.hint ?? each.name)),
  hoverinfo: "text",
  marker: { line: { color: "#000", width: 1 }, ...marker },
});

// Those that shake are coloured: by their peak in the event on show, or else by the last half minute.
export function stations({ scene, health, detail, latencies_s, eventless, now_s }, labels) {
  const recorded = detail?.workings?.recorded ?? health.recorded;
  const picked = new Set(detail?.workings?.picked_rows);
  const inView = scene.stations.filter((station) => labels.shows(station));
  const stride = Math.ceil(inView.length / MOST_STATIONS);
  byId("map-note").textContent = stride > 1 ? `1 station in ${stride}; zoom in for all` : "";
  const groups = { live: [], silent: [], shaken: [], "left-out": [] };
  inView.forEach((station, index) => {
    const [state, latency_s] = [STATES[health.states[station.row]], latencies_s[station.name]];
    const intensity = recorded[station.row] ?? (picked.has(station.row) ? 1 : null);
    const facts = [state.replace("-", " "), intensity && `recorded ${numeral(intensity)}`, latency_s != null && `latency ${latency_s.toFixed(1)} s`];
    const hint = `${station.name}: ${facts.filter(Boolean).join(", ")}`;
    if (state === "left-out" || index % stride === 0) groups[intensity && state !== "left-out" ? "shaken" : state].push({ ...station, intensity, hint });
  });
  groups.shaken.sort((one, other) => one.intensity - other.intensity);
  const size = (full) => (inView.length > CROWDED ? 0.6 * full : full);
  for (const station of Object.values(groups).flat()) labels.avoid(station, size(12));
  const alerting = new Set(eventless.filter((each) => isCurrent(each, now_s)).map((each) => each.station));
  return [
    markers("silent", groups.silent, { symbol: "triangle-up-open", size: size(9), color: colour("live") }),
    markers("live", groups.live, { symbol: "triangle-up", size: size(10), color: colour("live"), line: { width: 0 } }),
    markers("shaken", groups.shaken, { symbol: "triangle-up", size: size(14), color: groups.shaken.map(({ intensity }) => shade(intensity)) }),
    markers("left-out", groups["left-out"], { symbol: "x", size: size(10), color: colour("left-out"), line: { color: colour("land"), width: 1 } }),
    { ...markers("alerting", detail ? [] : inView.filter(({ name }) => alerting.has(name)), { symbol: "circle-open", size: 24, color: colour("source"), line: { width: 3 } }), hoverinfo: "skip" },
  ];
}

export function labelStations({ scene }, labels) {
  if (scene.stations.length > NAMED_STATIONS) return;
  for (const station of scene.stations) labels.beside(station, 13, station.name, { size: 10, color: colour("town") });
}

export function sites(view, labels, onMap) {
  const inView = view.sites
    .map(({ site, warning, predicted }) => {
      const intensity = (warning ?? predicted)?.intensity;
      return { ...onMap(site), intensity, hint: site.name + (intensity ? `: ${describeIntensity(intensity, view.scene.scale)}` : "") };
    })
    .filter((site) => labels.shows(site));
  // Among many, nobody could tell which site a label belongs to.
  const [size, labelled] = inView.length > LABELLED_SITES ? [6, []] : [12, inView];
  for (const site of labelled) labels.keepClear(site, size + 2);
  for (const site of labelled) labels.beside(site, 12, site.name, { size: 13, bold: true, color: colour("ink"), matters: true });
  const drawn = inView.toReversed();
  const color = drawn.map(({ intensity }) => (intensity ? shade(Math.round(intensity.value)) : colour("panel")));
  return markers("site", drawn, { symbol: "square", size, color, line: { color: colour("ink"), width: size / 6 } });
}

// The largest first, as many as have room. None beside a site, which is often the same place.
export function towns({ scene }, labels, onMap) {
  const { names, longitudes, latitudes } = scene.towns;
  const [shown, most] = [[], (labels.width * labels.height) / PIXELS_A_TOWN + 3];
  const inView = scene.sites.map(onMap).filter((site) => labels.shows(site));
  const labelled = inView.length > LABELLED_SITES ? [] : inView;
  const others = labelled.map((site) => labels.pixel(site));
  for (let index = 0, tried = 0; index < names.length && shown.length < most && tried < TOWNS_TRIED; index++) {
    const town = { name: names[index], longitude: longitudes[index], latitude: latitudes[index] };
    if (!labels.shows(town)) continue;
    tried++;
    const [x, y] = labels.pixel(town);
    if (others.some((other) => Math.hypot(other[0] - x, other[1] - y) < 48) || !labels.isClear(town, 6)) continue;
    if (labelled.some((site) => site.name === town.name)) continue;
    if (!labels.beside(town, 4, town.name, { size: shown.length < 4 ? 12 : 11, color: colour("town"), matters: tried <= 8 })) continue;
    labels.keepClear(town, 6);
    others.push([x, y]);
    shown.push(town);
  }
  return markers("town", shown, { size: 5, color: colour("town"), line: { color: colour("land"), width: 1 } });
}
