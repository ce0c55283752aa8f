// Draws one moment, which live.js or report.js has put together:
//   scene, now_s, status, health, latencies_s, traces (of a small network), events (the last message of each),
//   raised (the sites' warnings), eventless (on-site and wavefield warnings so far), linger_s, audible,
//   and of the event on show its message, its detail, and whether the user has chosen it.

import { callAttention } from "eewd/attention";
import { byId } from "eewd/base/dom";
import { catalogued, isOpen, seconds } from "eewd/base/events";
import { leadOf, siteStates } from "eewd/base/warnings";
import { utc } from "eewd/base/wording";
import { drawMap } from "eewd/map/map";
import { drawHeadline } from "eewd/panels/headline";
import { drawOneSite, drawSites, siteInAddress } from "eewd/panels/sites";
import { drawEvents, drawStations, drawWarnings } from "eewd/panels/tables";
import { drawEstimates } from "eewd/plots/estimates";
import { drawRunning } from "eewd/plots/running";
import { drawTraces } from "eewd/plots/traces";
import { followTheme } from "eewd/theme";

const PAINT_MS = 100;

let latest = null;
const redraw = () => latest && drawView(viewOf(latest));
for (const change of ["resize", "hashchange", "visibilitychange"]) addEventListener(change, redraw);
followTheme(redraw);

export function draw(moment) {
  const view = viewOf((latest = moment));
  callAttention(view);
  drawView(view);
  return view;
}

// The plots can take a slow computer most of a second, and a warning's words must not wait for them.
export async function drawWordsFirst(moment) {
  const view = viewOf((latest = moment));
  callAttention(view);
  drawWords(view);
  if (document.hidden) return;
  await new Promise((painted) => {
    requestAnimationFrame(() => setTimeout(painted));
    setTimeout(painted, PAINT_MS); // a tab that is hidden meanwhile paints nothing
  });
  drawPlots(viewOf(latest));
}

function viewOf(moment) {
  const { scene, message, now_s } = moment;
  const { catalogue } = scene.caption;
  const quakes = catalogued(catalogue, moment.events);
  const view = {
    ...moment,
    quakes,
    reference: scene.caption.synthetic ? "scenario" : "catalogue",
    quake: message ? quakes.get(message.event_id) : catalogue.length === 1 ? catalogue[0] : undefined,
    until_s: message && !isOpen(message, now_s) ? seconds(message.data_time) : now_s,
    sites: siteStates(moment),
    siteName: siteInAddress(),
  };
  return { ...view, lead: leadOf(view) };
}

function drawView(view) {
  drawWords(view);
  drawPlots(view);
}

function drawWords(view) {
  const { scene, message, siteName, traces } = view;
  drawCaption(view);
  const has = { "one-site": siteName !== null, "has-event": message, "has-running": Object.keys(traces).length, lone: scene.stations.length < scene.min_stations };
  for (const [className, present] of Object.entries(has)) document.body.classList.toggle(className, Boolean(present));
  byId("site-view").hidden = siteName === null;
  if (siteName !== null) return drawOneSite(view);
  // The events fill the room under the sites, unless traces do.
  const [events, home] = [byId("events-panel"), byId(has["has-running"] ? "lists" : "aside")];
  if (events.parentElement !== home) home.insertBefore(events, has["has-running"] ? home.firstChild : null);
  // The text first: it decides how much room the plots have.
  for (const part of [drawHeadline, drawSites, drawEvents, drawWarnings, drawStations]) part(view);
}

function drawPlots(view) {
  if (document.hidden || view.siteName !== null) return;
  byId("now").style.setProperty("--above", `${Math.round(byId("now").getBoundingClientRect().top + scrollY)}px`);
  for (const part of [drawRunning, drawMap, ...(view.message ? [drawEstimates, drawTraces] : [])]) part(view);
}

function drawCaption({ scene, now_s, status }) {
  const { title, synthetic, credit } = scene.caption;
  Object.assign(byId("mode"), { textContent: status.mode, hidden: false }).dataset.mode = status.mode;
  byId("title").textContent = title;
  byId("synthetic").hidden = !synthetic;
  byId("credit").textContent = credit && `${synthetic ? "" : "Records: "}${credit.replace(/\.$/, "")}.`;
  byId("clock").textContent = `${utc(now_s).slice(innerWidth > 600 ? 0 : 11)} UTC`;
}
