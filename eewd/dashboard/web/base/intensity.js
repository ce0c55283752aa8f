// Intensities in Roman numerals, and in the colours of the USGS's ShakeMap.

import { element } from "eewd/base/dom";

const NUMERALS = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"];
const COLOURS = [
  [255, 255, 255], [191, 204, 255], [160, 230, 255], [128, 255, 255], [122, 255, 147],
  [255, 255, 0], [255, 200, 0], [255, 145, 0], [255, 0, 0], [200, 0, 0],
];
const BLACK_FROM = 0.179; // the luminance at which black and white contrast equally, at 4.6 to 1

export const SCALES = { mmi: "MMI", china: "Chinese scale" };

export const numeral = (intensity) => NUMERALS[Math.round(intensity) - 1];

// Between whole levels it blends, as ShakeMap does.
function channels(intensity) {
  const at = Math.min(intensity, COLOURS.length) - 1;
  const [below, above] = [COLOURS[Math.floor(at)], COLOURS[Math.ceil(at)]];
  return below.map((value, index) => Math.round(value + (at % 1) * (above[index] - value)));
}

export const shade = (intensity, opacity = 1) => `rgba(${channels(intensity)},${opacity})`;

export function onShade(intensity) {
  const [red, green, blue] = channels(intensity).map((value) => (value / 255) ** 2.2);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > BLACK_FROM ? "#000" : "#fff";
}

export function shaded(made, intensity) {
  made.classList.add("shaded");
  made.style.setProperty("--shade", shade(Math.round(intensity)));
  made.style.setProperty("--on-shade", onShade(Math.round(intensity)));
  return made;
}

export const chip = (intensity) => (intensity ? shaded(element("span", numeral(intensity), "chip"), intensity) : "");

export function describeIntensity({ value, low, high }, scale) {
  const range = numeral(low) === numeral(high) ? "" : `, likely ${numeral(low)}–${numeral(high)}`;
  return `${scale === "mmi" ? "MMI" : "Intensity"} ${numeral(value)}${range}`;
}
