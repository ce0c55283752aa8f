// The report: any moment of a recorded replay, with nothing that was known only later.

import { byId } from "eewd/base/dom";
import { foremost, seconds } from "eewd/base/events";
import { draw } from "eewd/draw";
import { drawMarks } from "eewd/panels/marks";
import { onEventChosen } from "eewd/panels/tables";

const LONGEST_WAIT_S = 1; // holes in the data are not played
const record = JSON.parse(byId("record").textContent);
const { scene, ticks_s, events } = record;
const [slider, play] = [byId("slider"), byId("play")];
let chosenId = null;
let playing = null;
let pending = false;

for (const { messages, trend } of events) messages.forEach((message, index) => (message.strongest = trend[index].strongest));

// Messages' times are rounded up to the millisecond.
const known = (time_s, now_s) => time_s <= now_s + 0.002;

function show() {
  const now_s = ticks_s[slider.valueAsNumber];
  const upToNow = (list) => list.filter((each) => known(each.time_s ?? seconds(each.data_time), now_s));
  const latest = events.map(({ messages }) => messages.findLast((message) => known(seconds(message.data_time), now_s)));
  const begun = latest.filter(Boolean);
  const chosen = begun.find((each) => each.event_id === chosenId);
  const message = chosen ?? foremost(begun, now_s, Infinity);
  const story = message && events[latest.indexOf(message)];
  const atSites = new Map(upToNow(record.site_messages).map((each) => [each.name, each]));
  const { lead } = draw({
    scene,
    now_s,
    status: { mode: "replay" },
    health: upToNow(record.health).at(-1).value,
    latencies_s: upToNow(record.latencies_s).at(-1).value,
    traces: record.traces,
    events: begun,
    raised: [...atSites.values()].filter((each) => each.level !== "none"),
    eventless: upToNow(record.eventless),
    linger_s: Infinity,
    audible: Boolean(playing),
    message,
    chosen,
    detail: story && { trend: upToNow(story.trend), contours: message.shaking?.contours, workings: upToNow(story.workings).at(-1), traces: story.traces },
  });
  drawMarks(record, story, lead.risen, tickAt);
}

function tickAt(time_s) {
  const tick = ticks_s.findIndex((each) => known(time_s, each));
  return tick < 0 ? ticks_s.length - 1 : tick;
}

function showSoon() {
  if (pending) return;
  pending = true;
  requestAnimationFrame(() => {
    pending = false;
    show();
  });
}

function pause() {
  clearTimeout(playing);
  [playing, play.textContent] = [null, "Play"];
}

function playOn(due_ms) {
  const tick = slider.valueAsNumber;
  if (tick === ticks_s.length - 1) return pause();
  const next_ms = due_ms + 1000 * Math.min(ticks_s[tick + 1] - ticks_s[tick], LONGEST_WAIT_S);
  playing = setTimeout(() => {
    slider.stepUp();
    showSoon();
    playOn(next_ms);
  }, next_ms - performance.now());
}

play.addEventListener("click", () => {
  if (playing) return pause();
  if (slider.value === slider.max) slider.value = 0;
  play.textContent = "Pause";
  showSoon();
  playOn(performance.now());
});
slider.addEventListener("input", () => {
  pause();
  showSoon();
});
byId("marks").addEventListener("click", ({ target }) => {
  if (!target.value) return;
  slider.value = target.value;
  slider.dispatchEvent(new Event("input"));
});
onEventChosen((eventId) => {
  chosenId = chosenId === eventId ? null : eventId;
  scrollTo(0, 0);
  show();
});

byId("controls").hidden = false;
slider.max = ticks_s.length - 1;
slider.value = tickAt(record.opening_s ?? Infinity);
show();
