// Magnitude and length against time, and the LPDT curve.

import { seconds } from "eewd/base/events";
import { axis, axisTitle, colour, line, notice, plot, tint } from "eewd/plots/plot";

export function drawEstimates(view) {
  const { quake, detail } = view;
  const trend = detail?.trend ?? [];
  const magnitudes = trend.map((at) => [at.time_s, at.magnitude - at.sigma, at.magnitude, at.magnitude + at.sigma]);
  const lengths = trend.filter((at) => at.length_km).map((at) => [at.time_s, at.low_km, at.length_km, at.high_km]);
  drawTrend("magnitude", "source", view, magnitudes, quake?.magnitude, { tickformat: ".1f" });
  drawTrend("length", "length", view, lengths, quake?.rupture_length_km, logAxis(lengths.flatMap((each) => each.slice(1))));
  drawLpdt(detail?.workings);
}

function logAxis(values) {
  const steps = Math.max(...values) / Math.min(...values) > 300 ? [1] : [1, 2, 5];
  const tickvals = [-4, -3, -2, -1, 0, 1, 2, 3].flatMap((power) => steps.map((step) => Number(`${step}e${power}`)));
  return { type: "log", tickvals, ticktext: tickvals.map(String) };
}

// Each of `rows` is a time, then the low end, the value and the high end.
function drawTrend(id, name, { message, until_s, reference }, rows, known, scale) {
  if (!rows.length) return plot(id, [], notice("No estimate yet"));
  const origin_s = seconds(message.origin.time);
  const held = [...rows, [Math.max(until_s, rows.at(-1)[0]), ...rows.at(-1).slice(1)]];
  const x = held.map(([time_s]) => time_s - origin_s);
  const [low, value, high] = [1, 2, 3].map((column) => held.map((each) => each[column]));
  const end_s = Math.max(10, 1.06 * x.at(-1));
  const data = [
    line(x, low, { width: 0, shape: "hv" }),
    line(x, high, { width: 0, shape: "hv" }, { fill: "tonexty", fillcolor: tint(name, 0.16) }),
    line(x, value, { color: colour(name), width: 2, shape: "hv" }, { name: "estimate", hoverinfo: "x+y" }),
    { x: x.slice(-1), y: value.slice(-1), mode: "markers", marker: { color: colour(name), size: 7 }, hoverinfo: "skip" },
  ];
  if (known != null) {
    const label = { name: "catalogue", mode: "lines+text", text: [`  ${reference}`, ""], textposition: "top right", cliponaxis: false };
    data.push(line([0, end_s], [known, known], { color: colour("ink"), width: 1, dash: "dash" }, label));
  }
  plot(id, data, {
    xaxis: axis({ range: [0, end_s], title: axisTitle("seconds after eewd's origin time"), hoverformat: ".1f" }),
    yaxis: axis(scale),
    margin: { l: 38, r: 8, t: 10, b: 34 },
  });
}

function drawLpdt(workings) {
  const curve = workings?.lpdt;
  if (!curve) return plot("lpdt", [], notice(workings ? "Too few clear P windows for a curve" : "No longer held"));
  const data = [line(curve.window_s, curve.log_pd, { color: colour("p"), width: 2.5 }, { name: "curve", hoverinfo: "x+y" })];
  if (curve.fit) data.push(line(curve.window_s, curve.fit, { color: colour("ink"), width: 1.2, dash: "dash" }, { name: "fit" }));
  if (curve.plateau_s) {
    const label = { mode: "lines+text", text: [`plateau ${curve.plateau_s.toFixed(1)} s `, ""], textposition: "top left" };
    const heights = [Math.min(...curve.log_pd), Math.max(...curve.log_pd)];
    data.push(line([curve.plateau_s, curve.plateau_s], heights, { color: colour("length"), width: 1.2, dash: "dot" }, label));
  }
  plot("lpdt", data, { xaxis: axis({ ...logAxis(curve.window_s), title: axisTitle("P window, s") }), yaxis: axis({}) });
}
