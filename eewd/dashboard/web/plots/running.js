// The last minute of each vertical channel of a small network, scaled to its own peak.

import { byId } from "eewd/base/dom";
import { seconds } from "eewd/base/events";
import { axis, axisTitle, colour, line, plain, plot } from "eewd/plots/plot";

const SHOWN_S = 60;
const [LABEL_PX, AXIS_PX] = [18, 36];

export function drawRunning({ traces, eventless, now_s }) {
  const channels = Object.keys(traces).sort();
  byId("running-panel").hidden = !channels.length;
  if (!channels.length) return;
  byId("running-panel").style.setProperty("--rows", channels.length);
  const label = (LABEL_PX * channels.length) / (byId("running").clientHeight - AXIS_PX); // shares of a row
  const half = (1 - label) / 2;
  const rows = channels.map((channel) => ({ channel, ...lastMinute(traces[channel], now_s) }));
  const alerts = rows.flatMap(({ channel }, index) =>
    eventless.filter((each) => channel.startsWith(`${each.station}.`)).map((each) => [seconds(each.data_time) - now_s, index]),
  );
  const data = [
    ...rows.map(({ channel, x, y, peak }, index) =>
      line(x, y.map((value) => (value === null ? null : (half * value) / (peak || 1) - index)), { color: colour("ink"), width: 0.9 }, { name: channel }),
    ),
    line(alerts.flatMap(([x]) => [x, x, null]), alerts.flatMap(([, index]) => [-index - half, half - index, null]), { color: colour("source"), width: 2 }, { name: "alerts" }),
  ];
  const marked = alerts.some(([x]) => x > -SHOWN_S) ? `; <span style="color:${colour("source")}">┃ on-site alert</span>` : "";
  plot("running", data, {
    xaxis: axis({ range: [-SHOWN_S, 0], title: axisTitle(`seconds before now${marked}`) }),
    yaxis: axis({ visible: false, range: [1 - rows.length - half, half + label] }),
    margin: { l: 12, r: 6, t: 2, b: 34 },
    annotations: rows.map(({ channel, peak, unit }, index) => ({
      text: `<b>${plain(channel)}</b>  ${peak ? `peak ${Number(peak.toPrecision(2))} ${unit}` : "no motion"}`,
      xref: "paper", x: 0, xanchor: "left", y: half - index, yanchor: "bottom", showarrow: false, borderpad: 0,
    })),
  });
}

function lastMinute(pieces, now_s) {
  const [x, values] = [[], []];
  for (const { start_s, bin_s, zero, level, extremes } of pieces) {
    if (start_s > now_s || start_s + (extremes.length * bin_s) / 2 < now_s - SHOWN_S) continue;
    if (x.length && start_s - now_s - x.at(-1) > 2 * bin_s) {
      x.push(x.at(-1));
      values.push(null);
    }
    extremes.forEach((steps, index) => {
      const time_s = start_s + (index * bin_s) / 2 - now_s;
      if (time_s < -SHOWN_S || time_s >= 0) return;
      x.push(time_s);
      values.push(steps === null ? null : zero + steps * level);
    });
  }
  const held = values.filter((value) => value !== null);
  const mean = held.reduce((sum, value) => sum + value, 0) / held.length;
  const y = values.map((value) => (value === null ? null : value - mean));
  return { x, y, peak: Math.max(0, ...y.map(Math.abs)), unit: pieces[0].unit };
}
