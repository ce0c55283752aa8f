// What every plot shares.

import { byId } from "eewd/base/dom";

export const FONT = "system-ui, sans-serif";

const style = getComputedStyle(document.documentElement);
export const colour = (name) => style.getPropertyValue(`--${name}`).trim();
export const tint = (name, opacity) => colour(name) + Math.round(255 * opacity).toString(16).padStart(2, "0");

// Plotly reads tags and entities in every label.
export const plain = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

export const axis = (more) => ({ gridcolor: colour("grid"), zeroline: false, fixedrange: true, ...more });

export const axisTitle = (text) => ({ text, standoff: 4 });

export const line = (x, y, pen, more = {}) => ({ x, y, mode: "lines", line: pen, hoverinfo: "skip", ...more });

export const notice = (text) => ({
  xaxis: axis({ visible: false }),
  yaxis: axis({ visible: false }),
  annotations: [{ text, xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false }],
});

const drawn = new Map(); // what each plot was last given, since comparing costs far less than drawing

export function plot(id, data, layout) {
  const holder = byId(id);
  const shared = {
    width: holder.clientWidth,
    height: holder.clientHeight,
    margin: { l: 38, r: 8, t: 4, b: 34 },
    font: { family: FONT, size: 11, color: colour("muted") },
    paper_bgcolor: colour("panel"),
    plot_bgcolor: colour("panel"),
    showlegend: false,
    dragmode: false,
  };
  const given = JSON.stringify([data, shared, layout]);
  if (drawn.get(id) === given) return;
  drawn.set(id, given);
  Plotly.react(holder, data, { ...shared, ...layout }, { displayModeBar: false, showTips: false, scrollZoom: id === "map", doubleClick: false });
}
