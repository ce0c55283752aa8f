// The map: its layers from the land up, its legend, and the user's panning.

import { byId, element, fill } from "eewd/base/dom";
import { KM_PER_DEGREE, unwrapped } from "eewd/base/geo";
import { SCALES, numeral, onShade, shade } from "eewd/base/intensity";
import { bands, geometry, labelOutlines, outlines } from "eewd/map/earthquake";
import { framing, squeeze, toScale, zoomed } from "eewd/map/framing";
import { Labels } from "eewd/map/labels";
import { labelStations, markers, sites, stations, towns } from "eewd/map/places";
import { axis, colour, line, plot, tint } from "eewd/plots/plot";

const LEGEND_LEVELS = [2, 3, 4, 5, 6, 7, 8, 9, 10];
const BEYOND = [[-900, 900, 900, -900, -900], [-200, -200, 200, 200, -200]];
const map = byId("map");
const byTouch = matchMedia("(pointer: coarse)");
let chosen = null; // the box that the user has moved to
let latest = null;
let dragging = false;

// What takes the map back from the user: another event, or another site to warn.
const subject = (view) => view && `${view.message?.event_id} ${view.sites.filter(({ warning }) => warning).length}`;

export function drawMap(view) {
  const first = !latest;
  if (subject(latest) !== subject(view)) chosen = null;
  latest = view;
  if (dragging) return;
  const { scene, quake } = view;
  const onMap = (point) => ({ ...point, longitude: unwrapped(point.longitude, scene.centre_longitude) });
  const shapes = geometry(view, onMap);
  drawLegend(view, shapes);
  const [width, height] = [map.clientWidth, map.clientHeight];
  const ranges = toScale(chosen ?? framing(view, shapes, onMap), width, height);
  const labels = new Labels(ranges, width, height);
  labels.reserve([0, height - 40, 0.3 * width, height]); // the scale
  const epicentres = shapes.epicentre ? [{ ...shapes.epicentre, name: "epicentre" }] : [];
  const catalogued = quake ? [{ ...onMap(quake), name: `the ${view.reference}'s epicentre` }] : [];
  for (const point of [...epicentres, ...catalogued]) labels.keepClear(point, 22);
  const [ofStations, ofSites] = [stations(view, labels), sites(view, labels, onMap)];
  labelOutlines(shapes, labels);
  labelStations(view, labels);
  const data = [
    ...bands(shapes),
    // The sea is all but the land, and lies over the shaking like a veil.
    line(...scene.land.map((row, index) => [...BEYOND[index], ...row]), { color: colour("coast"), width: 1 }, { fill: "toself", fillcolor: tint("sea", 0.8) }),
    line(...scene.borders, { color: colour("border"), width: 1.2, dash: "5px,2px" }, { name: "borders" }),
    ...outlines(shapes),
    towns(view, labels, onMap),
    ...ofStations,
    ofSites,
    markers("catalogue", catalogued, { symbol: "diamond-open", size: 13, color: colour("ink"), line: { width: 2 } }),
    markers("source", epicentres, { symbol: "star", size: 20, color: "#000", line: { color: "#fff", width: 1.5 } }),
    labels.trace(),
  ];
  const degrees = (range) => axis({ range, visible: false, fixedrange: false });
  // A finger scrolls the page, until it has zoomed.
  const dragmode = byTouch.matches && !chosen ? false : "pan";
  const margin = { l: 0, r: 0, t: 0, b: 0 };
  plot("map", data, { xaxis: degrees(ranges.x), yaxis: degrees(ranges.y), margin, plot_bgcolor: colour("land"), dragmode, hovermode: "closest", ...scaleBar(ranges) });
  if (first) followUser();
}

function followUser() {
  const shown = () => ({ x: [...map.layout.xaxis.range], y: [...map.layout.yaxis.range] });
  const moveTo = (box) => {
    [chosen, dragging] = [box, false];
    drawMap(latest);
  };
  map.on("plotly_relayouting", () => (dragging = true));
  map.on("plotly_relayout", () => moveTo(shown()));
  map.on("plotly_doubleclick", () => moveTo(null));
  byId("zoom-in").addEventListener("click", () => moveTo(zoomed(shown(), 0.5)));
  byId("zoom-out").addEventListener("click", () => moveTo(zoomed(shown(), 2)));
  byId("zoom-back").addEventListener("click", () => moveTo(null));
  // The wheel alone scrolls the page, which the map would otherwise trap.
  map.addEventListener("wheel", (turn) => turn.ctrlKey || turn.stopPropagation(), { capture: true });
}

function drawLegend({ scene, quake, reference }, { fault }) {
  byId("scale-name").textContent = SCALES[scene.scale];
  byId("scale-bar").style.background = `linear-gradient(90deg, ${LEGEND_LEVELS.map((level, index) => `${shade(level)} ${(100 * (index + 0.5)) / LEGEND_LEVELS.length}%`)})`;
  fill("scale-bar", LEGEND_LEVELS.map((level) => Object.assign(element("span", numeral(level)), { style: `color: ${onShade(level)}` })));
  Object.assign(byId("legend-catalogue"), { textContent: `◇ ${reference}`, hidden: !quake });
  byId("legend-site").hidden = !scene.sites.length;
  byId("legend-fault").hidden = !fault.length;
  byId("zoom-back").disabled = !chosen;
}

function scaleBar({ x, y }) {
  const width_km = (x[1] - x[0]) * squeeze(y) * KM_PER_DEGREE;
  const decade = 10 ** Math.floor(Math.log10(width_km / 5));
  const bar_km = decade * [5, 2, 1].find((step) => step * decade <= width_km / 5);
  const [paper, end] = [{ xref: "paper", yref: "paper" }, 0.02 + bar_km / width_km];
  return {
    shapes: [{ ...paper, type: "line", x0: 0.02, x1: end, y0: 0.025, y1: 0.025, line: { color: colour("ink"), width: 2 } }],
    annotations: [{ ...paper, text: `${Number(bar_km.toPrecision(1))} km`, font: { color: colour("ink") }, x: 0.02, y: 0.025, xanchor: "left", yanchor: "bottom", showarrow: false }],
  };
}
