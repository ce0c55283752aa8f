// The first stations' records, each scaled to its own peak, with picks and decision-table cases.

import { seconds } from "eewd/base/events";
import { axis, axisTitle, colour, line, notice, plain, plot } from "eewd/plots/plot";
import { km } from "eewd/base/wording";

const HALF_HEIGHT = 0.31; // of a row; its label takes the rest
const FEWEST_ROWS = 4;

export function drawTraces({ message, detail, until_s }) {
  const picks = detail?.workings?.first_picks;
  if (!picks?.length) return plot("traces", [], notice("No longer held"));
  const origin_s = seconds(message.origin.time);
  const rows = picks.map((pick) => ({ pick, ...samples(detail.traces[pick.station], origin_s, until_s) }));
  const start_s = picks[0].p_time_s - origin_s - 3;
  const end_s = Math.max(start_s + 10, ...rows.map(({ x }) => x.at(-1) ?? -Infinity));
  const ticks = (key, pen) =>
    line(
      picks.flatMap((pick) => (pick[key] == null ? [null, null, null] : [pick[key] - origin_s, pick[key] - origin_s, null])),
      picks.flatMap((_, index) => [-index - HALF_HEIGHT, -index + HALF_HEIGHT, null]),
      pen,
    );
  const data = [
    ...rows.map(({ x, y, peak }, index) =>
      line(x, y.map((value) => (value === null ? null : (HALF_HEIGHT * value) / (peak || 1) - index)), { color: colour("ink"), width: 0.8 }),
    ),
    ticks("p_time_s", { color: colour("p"), width: 2 }),
    ticks("s_time_s", { color: colour("s"), width: 2 }),
  ];
  plot("traces", data, {
    xaxis: axis({ range: [start_s, end_s], title: axisTitle("seconds after eewd's origin time") }),
    yaxis: axis({ visible: false, range: [0.6 - Math.max(rows.length, FEWEST_ROWS), 0.65] }),
    margin: { l: 2, r: 2, t: 2, b: 34 },
    annotations: rows.flatMap(labels),
  });
}

function samples(trace, origin_s, until_s) {
  if (!trace) return { x: [], y: [] };
  const count = 2 * Math.max(0, Math.floor((until_s - trace.start_s) / trace.bin_s + 1e-3));
  const y = trace.extremes.slice(0, count).map((levels) => (levels === null ? null : levels * trace.level));
  const x = y.map((_, index) => trace.start_s - origin_s + (index * trace.bin_s) / 2);
  return { x, y, peak: Math.max(0, ...y.map(Math.abs)), unit: trace.unit };
}

function labels({ pick, peak, unit }, index) {
  const at = { xref: "paper", y: HALF_HEIGHT - index, yanchor: "bottom", showarrow: false, borderpad: 0, yshift: -1 };
  const facts = [pick.distance_km != null && `${km(pick.distance_km)} km`, peak && `${Number(peak.toPrecision(2))} ${unit}`];
  const { decision } = pick;
  return [
    { ...at, x: 0, xanchor: "left", text: `<b>${plain(pick.station)}</b>  ${facts.filter(Boolean).join(" · ")}` },
    {
      ...at,
      x: 1,
      xanchor: "right",
      text: decision ? `<b>case ${decision.case}</b> M${decision.magnitude.toFixed(1)} in ${decision.ptw_s.toFixed(1)} s` : "no case",
      font: { color: colour(decision?.case === 1 ? "source" : "muted") },
    },
  ];
}
