// A tile's trace: the best lead, at a size that fills the tile and seldom changes.

import { setText } from "../dom.js";
import { standardName } from "../ecg/layout.js";
import { Sweep } from "../ecg/sweep.js";
import { qualityRank } from "../vitals.js";

const REFIT_EVERY_MS = 1000;
const LEAD_SWITCH_AFTER_MS = 3000;
// A lower bound, so that the noise of a flat line is never blown up to look like fibrillation.
const MIN_SPAN_MV = 1;
const LEAST_PX_PER_S = 45;

export class TileTrace {
  #lead = null;
  #leadGoodMs = 0;
  #range = null;
  #checkedS = 0;
  #fitted = {};
  #size = { width: 0, height: 0 };

  constructor(box, label) {
    this.sweep = new Sweep(box.querySelector("canvas"));
    this.label = label;
    this.observer = new ResizeObserver(([{ contentRect }]) => {
      this.#size = { width: Math.floor(contentRect.width), height: Math.floor(contentRect.height) };
      this.#fitted = {};
    });
    this.observer.observe(box);
  }

  paint(buffer, card) {
    if (!card.has_trace || !buffer?.count || !this.#size.width) {
      if (!this.sweep.isBlank) this.sweep.clear();
      this.#fitted = {};
      return;
    }
    buffer.setBand("monitor");
    const isOther = this.#fitted.buffer !== buffer || this.#fitted.edition !== buffer.edition;
    const isDue = performance.now() - this.#fitted.atMs > REFIT_EVERY_MS;
    if (isOther || isDue || this.#isOutgrown(buffer)) this.#fit(buffer, card, isOther);
    this.#checkedS = buffer.newestS;
    this.sweep.follow(buffer);
  }

  /** So that a tall beat is given room before the pen comes to it. */
  #isOutgrown(buffer) {
    const extent = buffer.extent(this.#lead, this.#checkedS, buffer.newestS);
    return extent !== null && (extent[0] < this.#range.low || extent[1] > this.#range.high);
  }

  #fit(buffer, card, isOther) {
    this.#fitted = { buffer, edition: buffer.edition, atMs: performance.now() };
    const { width, height } = this.#size;
    const windowS = Math.min(Math.max(width / Math.max(0.62 * height, LEAST_PX_PER_S), 4), 10);
    const lead = this.#chooseLead(buffer, card.vitals?.quality ?? []);
    const isFresh = isOther || lead !== this.#lead;
    const range = chooseRange(buffer, lead, windowS, isFresh ? null : this.#range, card.vitals?.hr > 0);
    if (range === this.#range) return;
    [this.#lead, this.#range] = [lead, range];
    const labelPx = Math.round(Math.min(Math.max(height / 9, 12), 26));
    const pxPerUnit = (height - labelPx - 4) / (range.high - range.low);
    this.sweep.setLook({
      width,
      height,
      pxPerS: width / windowS,
      lanes: [{ lead, pxPerUnit, zeroY: height - 2 + range.low * pxPerUnit, top: labelPx + 1, bottom: height - 1 }],
      lineWidth: Math.min(Math.max(height / 85, 1.7), 3.2),
      labelPx,
      labelsNormal: false,
    });
    setText(this.label, standardName(buffer.leads[lead]));
  }

  /** Stay on a lead until another has been better for a while. */
  #chooseLead(buffer, quality) {
    const ranks = buffer.sentLeads.map((_, lead) => qualityRank(quality[lead] ?? "good"));
    const two = buffer.sentLeads.map(standardName).indexOf("II");
    const best = ranks[two] === Math.min(...ranks) ? two : ranks.indexOf(Math.min(...ranks));
    if (ranks[this.#lead] === ranks[best]) this.#leadGoodMs = performance.now();
    const mayStay = this.#lead !== null && this.#lead < ranks.length && performance.now() - this.#leadGoodMs < LEAD_SWITCH_AFTER_MS;
    return mayStay ? this.#lead : best;
  }
}

/** `current` itself if it still serves. The trace is enlarged only while there are beats. */
function chooseRange(buffer, lead, windowS, current, hasBeats) {
  const [low, high] = buffer.extent(lead, buffer.newestS - 2 * windowS, buffer.newestS) ?? [0, 0];
  const span = Math.max(1.2 * (high - low), buffer.calibrated ? MIN_SPAN_MV : Number.EPSILON);
  if (current) {
    const currentSpan = current.high - current.low;
    const fits = low >= current.low && high <= current.high;
    if (fits && (span > 0.6 * currentSpan || !hasBeats)) return current;
  }
  return { low: (low + high - span) / 2, high: (low + high + span) / 2 };
}
