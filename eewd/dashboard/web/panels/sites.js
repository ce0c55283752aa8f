// Each site's warning: as a card beside the map, and alone on the whole screen.

import { byId, element, fill, name } from "eewd/base/dom";
import { chip, describeIntensity, shaded } from "eewd/base/intensity";
import { SHAKING, countdown, counted, grounds, magnitude, placeOf, warningKind } from "eewd/base/wording";

const MOST_CARDS = 100;
const ROOMY_CARDS = 5;
const ADVICE = "Drop, cover and hold on.";

export const siteInAddress = () => new URLSearchParams(location.hash.slice(1)).get("site");

function waitOf({ left_s }) {
  const [value, note, className] = left_s >= 1 ? [countdown(left_s), "until it arrives", "wait"] : ["NOW", "", "wait now"];
  return element("span", [element("strong", value), element("small", note)], className);
}

function calmNote({ predicted }, { status }) {
  if (status.state === "down") return "eewd cannot alert";
  return predicted ? "No warning now" : SHAKING.none;
}

function card(state, view) {
  const { site, warning, level, predicted } = state;
  const words = element("span", [element("span", name(site.name), "name"), element("span", warning ? SHAKING[level] : calmNote(state, view), "level")]);
  const cause = warning && warning.cause !== "event" ? ` · ${warningKind(warning).toLowerCase()}` : "";
  const made = warning
    ? shaded(element("a", [words, waitOf(state), element("small", describeIntensity(warning.intensity, warning.scale) + cause)], "site"), warning.intensity.value)
    : element("a", [words, predicted && element("span", [element("small", "predicted"), chip(predicted.intensity.value)], "wait")], "site");
  made.href = `#${new URLSearchParams({ site: site.name })}`;
  Object.assign(made.dataset, { site: site.name, level });
  return made;
}

export function drawSites(view) {
  const { sites } = view;
  const rest = sites.length > MOST_CARDS && element("small", `And ${counted(sites.length - MOST_CARDS, "more site")}, with weaker shaking or none.`);
  byId("sites").classList.toggle("crowded", sites.length + Object.keys(view.traces).length > ROOMY_CARDS);
  fill("sites", [...sites.slice(0, MOST_CARDS).map((state) => card(state, view)), rest]);
}

export function drawOneSite({ sites, siteName, status }) {
  const [holder, state] = [byId("site-warning"), sites.find(({ site }) => site.name === siteName)];
  const line = (text, className) => element("div", text, className);
  const trouble = !state ? ["No such site", "The config has no site of this name."] : status.state === "down" && ["eewd cannot alert", ...status.problems];
  holder.className = "";
  holder.dataset.level = state?.warning || !trouble ? state.level : "unknown";
  if (!state?.warning) {
    const [text, ...notes] = trouble || [SHAKING.none];
    return fill("site-warning", [line(name(siteName), "name"), line(text, "level"), ...notes.map((note) => element("small", note))]);
  }
  const { warning, level, event } = state;
  const cause = event ? `${magnitude(event.magnitude)} earthquake, ${placeOf(event)}.` : warning.cause === "event" ? "" : grounds(warning);
  shaded(holder, warning.intensity.value);
  fill("site-warning", [
    line("EARTHQUAKE WARNING", "banner"),
    line(name(siteName), "name"),
    line(SHAKING[level], "level"),
    waitOf(state),
    level !== "felt" && line(ADVICE, "advice"),
    element("small", `${describeIntensity(warning.intensity, warning.scale)}. ${cause}`),
  ]);
}

// Without contact, "No warning" is not known. A warning that was raised stays on show.
export function doubtOneSite() {
  const holder = byId("site-warning");
  if (holder.dataset.level !== "none") return;
  holder.dataset.level = "unknown";
  holder.querySelector(".level").textContent = "No contact";
}

byId("full-screen").hidden = !document.fullscreenEnabled;
byId("full-screen").addEventListener("click", () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()));
