// Light or dark: as the system is, until the user chooses.

import { byId } from "eewd/base/dom";
import { recall, remember } from "eewd/base/preferences";

const system = matchMedia("(prefers-color-scheme: dark)");
let chosen = recall("theme");

export const isDark = () => (chosen ? chosen === "dark" : system.matches);

export function followTheme(redraw) {
  const apply = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    byId("theme").ariaPressed = String(isDark());
    redraw();
  };
  byId("theme").addEventListener("click", () => {
    remember("theme", (chosen = isDark() ? "light" : "dark"));
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}
