// The dashboard: asks eewd for the present, again and again.

import { foremost, isOpen } from "eewd/base/events";
import { LEVELS, LINGER_S, isCurrent } from "eewd/base/warnings";
import { drawWordsFirst } from "eewd/draw";
import { drawLostContact, drawStatus } from "eewd/panels/status";
import { onEventChosen } from "eewd/panels/tables";

const POLL_MS = 250;
const STATIONS_MS = { small: 500, large: 5000 };
const STALE_MS = 3000;
const PATIENCE_MS = 10000;

let scene = null;
let stations = { latencies_s: {}, traces: {} };
let heard_ms = performance.now();
let chosenId = null;
let alarming = new Set();

async function get(route) {
  const response = await fetch(`dashboard/${route}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(`${route}: ${response.status}`);
  return response.json();
}

// A new alert or warning takes the page back from whatever was being looked at.
function yieldToAlarms({ events, raised, eventless, now_s }) {
  const alarms = [
    ...events.filter((each) => each.alert && isOpen(each, now_s)).map((each) => each.event_id),
    ...raised.map((each) => `${LEVELS.indexOf(each.level)} ${each.name}`),
    ...eventless.filter((each) => each.station && isCurrent(each, now_s)).map((each) => `${each.p_time} ${each.station}`),
  ];
  if (alarms.some((key) => !alarming.has(key))) chosenId = null;
  alarming = new Set(alarms);
}

async function refresh() {
  const frame = await get("frame");
  const answered_ms = performance.now();
  if (scene?.id !== frame.scene_id) scene = await get("scene");
  if (scene.id !== frame.scene_id) return;
  yieldToAlarms(frame);
  const events = frame.events.map((each) => ({ ...each, strongest: frame.strongest[each.event_id] }));
  const linger_s = frame.status.state === "ended" ? Infinity : LINGER_S;
  const chosen = events.find((each) => each.event_id === chosenId);
  const message = chosen ?? foremost(events, frame.now_s, linger_s);
  const detail = message && (await get(`event?id=${encodeURIComponent(message.event_id)}`));
  drawStatus(frame);
  await drawWordsFirst({ ...frame, ...stations, scene, events, message, chosen, detail, linger_s, audible: true });
  heard_ms = answered_ms;
}

function checkContact(allowed_ms) {
  const lost_ms = performance.now() - heard_ms;
  if (lost_ms > allowed_ms) drawLostContact(lost_ms / 1000);
}

async function repeat(work, failed, pause_ms) {
  for (;;) {
    await work().catch((error) => {
      console.warn(error);
      failed();
    });
    await new Promise((resume) => setTimeout(resume, pause_ms()));
  }
}

onEventChosen((eventId) => {
  chosenId = chosenId === eventId ? null : eventId;
  scrollTo(0, 0);
});
// On a timer of its own, because a request may hang and not fail.
setInterval(() => checkContact(STALE_MS), 250);
repeat(refresh, () => checkContact(0), () => POLL_MS);
// Apart, so that no warning waits for a trace.
repeat(
  async () => (stations = await get("stations")),
  () => (stations = { ...stations, latencies_s: {} }),
  () => STATIONS_MS[scene && !scene.is_small ? "large" : "small"],
);
