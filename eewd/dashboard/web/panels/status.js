// Whether eewd could alert, and whether what the page shows is current.

import { showNoContact } from "eewd/attention";
import { byId, element, fill } from "eewd/base/dom";
import { duration } from "eewd/base/wording";
import { doubtOneSite } from "eewd/panels/sites";

const SILENT_S = 5;
const STATES = { ok: "Ready to alert", degraded: "Degraded", down: "Cannot alert", playing: "Playing", ended: "Replay over", unknown: "No contact" };

export function drawStatus({ status, silent_s }) {
  fill("problems", status.problems.map((problem) => element("li", problem)));
  const silent = silent_s > SILENT_S && status.state !== "ended";
  show(status.state, silent ? `Stale: the newest waveform is ${duration(silent_s)} old.` : "");
}

export function drawLostContact(lost_s) {
  showNoContact();
  doubtOneSite();
  show("unknown", `Stale: no answer from eewd for ${duration(lost_s)}. Nothing below is current.`);
}

function show(state, staleness) {
  Object.assign(byId("state"), { textContent: STATES[state] }).dataset.state = state;
  Object.assign(byId("stale"), { textContent: staleness, hidden: !staleness });
  document.body.classList.toggle("frozen", state === "unknown");
}
