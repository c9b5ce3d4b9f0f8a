// A trace that is written from left to right over its last pass. Only the new sliver is painted.

import { sizeCanvas } from "../dom.js";
import { BEAT_REACH_S, drawStretch } from "./pen.js";

const GAP_S = 0.22;
// Lines are drawn a little beyond a sliver and clipped, so that slivers join without a seam.
const OVERLAP_PX = 3;

export class Sweep {
  #drawn = null;

  constructor(canvas) {
    this.canvas = canvas;
  }

  /** `look` is the pen's, with `width`, `height` and `pxPerS`. */
  setLook(look) {
    this.look = look;
    this.windowS = look.width / look.pxPerS;
    this.context = sizeCanvas(this.canvas, look.width, look.height);
    this.#drawn = null;
  }

  /** Whether nothing has been followed since the canvas was last cleared. */
  get isBlank() {
    return this.#drawn === null;
  }

  clear() {
    this.context?.clearRect(0, 0, this.look.width, this.look.height);
    this.#drawn = null;
  }

  /** Bring the canvas up to the buffer's pen. */
  follow(buffer) {
    const { penS, edition, beatCount } = buffer;
    const oldestS = penS - this.windowS + GAP_S;
    const drawn = this.#drawn;
    if (drawn?.buffer !== buffer || drawn.edition !== edition || drawn.penS < oldestS || drawn.penS > penS) {
      this.clear();
      this.#repaint(buffer, oldestS, penS, penS);
    } else {
      if (penS > drawn.penS) this.#repaint(buffer, drawn.penS - 2 / buffer.fs, penS + GAP_S, penS);
      const newBeats = beatCount > drawn.beatCount ? buffer.beats.slice(drawn.beatCount - beatCount) : [];
      for (const { t, label } of newBeats) {
        if (label === "N" && !this.look.labelsNormal) continue;
        this.#repaint(buffer, Math.max(t - BEAT_REACH_S, oldestS), Math.min(t + BEAT_REACH_S, penS), penS);
      }
    }
    this.#drawn = { buffer, edition, penS, beatCount };
  }

  /** Show one stretch, unwrapped and still. */
  hold(buffer, startS) {
    this.clear();
    const xOf = (timeS) => (timeS - startS) * this.look.pxPerS;
    drawStretch(this.context, buffer, this.look, startS, startS + this.windowS, xOf);
  }

  /** Erase a stretch, which may wrap around the edge, and draw it again as far as the pen. */
  #repaint(buffer, fromS, toS, penS) {
    const { context, look, windowS } = this;
    const overlapS = OVERLAP_PX / look.pxPerS + 1 / buffer.fs;
    const snap = (x, round) => round(x * devicePixelRatio) / devicePixelRatio;
    for (let pass = Math.floor(fromS / windowS); fromS < toS && pass * windowS < toS; pass++) {
      const xOf = (timeS) => (timeS - pass * windowS) * look.pxPerS;
      const left = snap(Math.max(xOf(fromS), 0), Math.floor);
      const right = snap(Math.min(xOf(toS), look.width), Math.ceil);
      context.save();
      context.beginPath();
      context.rect(left, 0, right - left, look.height);
      context.clip();
      context.clearRect(left, 0, right - left, look.height);
      const startS = Math.max(fromS, pass * windowS) - overlapS;
      const stopS = Math.min(Math.min(toS, (pass + 1) * windowS) + overlapS, penS);
      if (startS < stopS) drawStretch(context, buffer, look, startS, stopS, xOf);
      context.restore();
    }
  }
}
