// Places the map's labels one by one, each where it covers nothing that came before it. It works in pixels.

import { FONT, plain } from "eewd/plots/plot";

const LONGEST = 24; // characters
const PADDING = 2;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [0.8, -0.8], [0.8, 0.8], [-0.8, -0.8], [-0.8, 0.8]];
const ruler = document.createElement("canvas").getContext("2d");

const boxAt = ([x, y], width, height = width) => [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
const overlap = (one, other) => one[0] < other[2] && other[0] < one[2] && one[1] < other[3] && other[1] < one[3];

export class Labels {
  #taken = [];
  #markers = []; // which a label that matters may cover
  #placed = [];

  constructor(ranges, width, height) {
    Object.assign(this, { ranges, width, height });
  }

  pixel({ longitude, latitude }) {
    const { x, y } = this.ranges;
    return [((longitude - x[0]) / (x[1] - x[0])) * this.width, ((y[1] - latitude) / (y[1] - y[0])) * this.height];
  }

  shows(point) {
    const [x, y] = this.pixel(point);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  reserve(box) {
    this.#taken.push(box);
  }

  keepClear(point, size) {
    this.reserve(boxAt(this.pixel(point), size));
  }

  avoid(point, size) {
    this.#markers.push(boxAt(this.pixel(point), size));
  }

  isClear(point, size) {
    const box = boxAt(this.pixel(point), size);
    return !this.#taken.some((other) => overlap(box, other));
  }

  // Beside a marker of this radius. Whether there was room.
  beside(point, radius, text, style) {
    const [x, y] = this.pixel(point);
    const around = (width, height) => SIDES.map(([right, down]) => [x + right * (radius + width / 2), y + down * (radius + height / 2)]);
    // Above or below, and slid in from the map's edge.
    const slid = (width, height) => [-1, 1].map((down) => [Math.min(Math.max(x, width / 2 + 1), this.width - width / 2 - 1), y + down * (radius + height / 2)]);
    return this.#place(text, style, around) || (style.matters && this.#place(text, style, slid));
  }

  // On the first of these points that has room.
  on(points, text, style) {
    return this.#place(text, style, () => points.map((point) => this.pixel(point)));
  }

  #place(whole, { size, color, bold, matters }, centres) {
    const letters = [...whole];
    const text = letters.length > LONGEST ? `${letters.slice(0, LONGEST - 1).join("")}…` : whole;
    ruler.font = `${bold ? "bold " : ""}${size}px ${FONT}`;
    const [width, height] = [ruler.measureText(text).width + 2 * PADDING, 1.25 * size + 2 * PADDING];
    const free = centres(width, height)
      .map((centre) => boxAt(centre, width, height))
      .filter((box) => box[0] >= 0 && box[1] >= 0 && box[2] <= this.width && box[3] <= this.height && !this.#taken.some((other) => overlap(box, other)));
    const covered = (each) => this.#markers.filter((marker) => overlap(each, marker)).length;
    const box = free.find((each) => !covered(each)) ?? (matters && free.sort((one, other) => covered(one) - covered(other))[0]);
    if (!box) return false;
    this.reserve(box);
    this.#placed.push({ x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2, size, color, text: bold ? `<b>${plain(text)}</b>` : plain(text) });
    return true;
  }

  trace() {
    const [{ x, y }, column] = [this.ranges, (of) => this.#placed.map(of)];
    return {
      name: "labels",
      mode: "text",
      hoverinfo: "skip",
      x: column((each) => x[0] + (each.x / this.width) * (x[1] - x[0])),
      y: column((each) => y[1] - (each.y / this.height) * (y[1] - y[0])),
      text: column((each) => each.text),
      textfont: { size: column((each) => each.size), color: column((each) => each.color) },
    };
  }
}
