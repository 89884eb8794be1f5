// Probability against time, on uPlot, with now, the threshold and the dates marked.

import { html } from "../html.js";
import { now } from "../live/clock.js";
import { useEffect, useLayoutEffect, useRef } from "../vendor/preact.js";
import uPlot from "../vendor/uplot.js";
import { calendarDay, DAY, moment, probability, timeOfDay } from "../words.js";

const MOST_DECADES = 16;
const FONT = "12px system-ui, sans-serif";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** The logarithmic axis is a linear one over exponents, so that its floor can stand for 0. */
function verticalAxis(values, isLog) {
  const top = values.reduce((a, b) => Math.max(a, b), 0) || 1;
  if (!isLog) return { range: [0, top * 1.04], place: (p) => p, label: (p) => probability(p) };
  const least = values.reduce((a, b) => (b > 0 && b < a ? b : a), top);
  const high = Math.ceil(Math.log10(top));
  const low = Math.max(Math.floor(Math.log10(least) - 0.3), high - MOST_DECADES);
  const floor = values.includes(0) ? low - 1 : low;
  const step = Math.ceil((high - floor) / 7);
  const splits = [floor];
  for (let exponent = high; exponent >= floor + step; exponent -= step) splits.splice(1, 0, exponent);
  return {
    range: [floor, high + (high - floor) * 0.04],
    splits,
    place: (p) => (p > 0 ? Math.max(Math.log10(p), low) : floor),
    label: (exponent) => (exponent < low ? "0" : probability(Number(`1e${exponent}`))),
  };
}

function timeLabel(time, step) {
  if (step >= DAY) return step >= 28 * DAY ? calendarDay(time).slice(0, 7) : calendarDay(time);
  const text = timeOfDay(time);
  return text === "00:00:00" ? calendarDay(time).slice(5) : text.slice(0, step < 60 ? 8 : 5);
}

function drawMarks(plot, { marks, threshold, thresholdName, unknownFrom, axis, exact }) {
  const { ctx, bbox } = plot;
  const [scale, right, bottom] = [uPlot.pxRatio, bbox.left + bbox.width, bbox.top + bbox.height];
  const line = (ink, dash, ...[x0, y0, x1, y1]) => {
    Object.assign(ctx, { strokeStyle: colour(ink), lineWidth: 1.25 * scale });
    ctx.setLineDash(dash.map((length) => length * scale));
    ctx.stroke(new Path2D(`M${x0} ${y0}L${x1} ${y1}`));
  };
  const write = (text, x, y, textAlign) => {
    Object.assign(ctx, { textAlign, fillStyle: colour("ink") });
    ctx.fillText(text, x, y);
  };
  ctx.save();
  Object.assign(ctx, { font: FONT.replace("12", 12 * scale), textBaseline: "middle" });
  if (unknownFrom < plot.scales.x.max) {
    const x = plot.valToPos(unknownFrom, "x", true);
    ctx.fillStyle = colour("ground");
    ctx.fillRect(x, bbox.top, right - x, bbox.height);
    write("not worked out", right - 4 * scale, bottom - 12 * scale, "right");
  }
  if (threshold !== null) {
    const y = plot.valToPos(axis.place(threshold), "y", true);
    // The label keeps off the time axis, and otherwise takes the side that the curve's end leaves free.
    const side = y + 22 * scale > bottom || exact.at(-1).at(-1) < threshold ? -1 : 1;
    line("quiet", [6, 4], bbox.left, y, right, y);
    write(`${thresholdName} ${probability(threshold)}`, right - 4 * scale, y + side * 11 * scale, "right");
  }
  // Each label takes the first of the rows above the plot in which it has room.
  const rowEnds = [0, 0, 0];
  const all = [{ time: now(), text: "now", ink: "ink" }, ...marks].sort((a, b) => a.time - b.time);
  for (const { time, text, ink, dash = [] } of all) {
    if (time < plot.scales.x.min || time > plot.scales.x.max) continue;
    const [x, width] = [plot.valToPos(time, "x", true), ctx.measureText(text).width];
    const start = Math.min(x - width / 2, right - width);
    const row = Math.max(
      rowEnds.findIndex((end) => end < start),
      0,
    );
    rowEnds[row] = start + width + 8 * scale;
    line(ink, dash, x, bbox.top - 2 * scale, x, bottom);
    write(text, start, bbox.top - (10 + 13 * row) * scale, "left");
  }
  ctx.restore();
}

function options(state, lines, readout) {
  const axis = {
    stroke: () => colour("quiet"),
    font: FONT,
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
  };
  const showPoint = ({ cursor: { idx }, data }) => {
    const values = idx == null ? [] : state.exact.map((series) => series[idx]).filter((p) => p != null);
    readout.textContent = values.length
      ? `${moment(data[0][idx])}: ${values.map((p) => probability(p)).join(" → ")}`
      : "";
  };
  return {
    width: 100,
    height: 100,
    padding: [42, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    scales: { x: { range: () => state.period }, y: { range: () => state.axis.range } },
    axes: [
      {
        ...axis,
        size: 28,
        space: 84,
        values: (_, times, __, ___, step) => times.map((time) => timeLabel(time, step)),
      },
      {
        ...axis,
        size: 56,
        values: (_, splits) => splits.map(state.axis.label),
        ...(state.axis.splits && { splits: () => state.axis.splits }),
      },
    ],
    series: [
      {},
      ...lines.map(({ ink, dash }) => ({
        stroke: () => colour(ink),
        dash,
        width: 2.25,
        pxAlign: 0,
        points: { show: false },
      })),
    ],
    hooks: { draw: [(plot) => drawMarks(plot, state)], setCursor: [showPoint] },
  };
}

/** `lines` are {p, ink, dash}, with a p for each of the `times`. `marks` are {time, text, ink, dash}. */
export function Chart(props) {
  const { times, lines, period, marks, unknownFrom, isLog, description } = props;
  const { threshold, thresholdName = "threshold" } = props;
  const [element, readout, state] = [useRef(), useRef(), useRef({}).current];
  const exact = lines.map((line) => line.p);
  const axis = verticalAxis(
    [...exact.flat().filter((p) => p !== null), ...(threshold === null ? [] : [threshold])],
    isLog,
  );
  Object.assign(state, { period, threshold, thresholdName, marks, unknownFrom, axis, exact });

  useLayoutEffect(() => {
    const plot = (state.plot = new uPlot(
      options(state, lines, readout.current),
      [[], ...lines.map(() => [])],
      element.current,
    ));
    const observer = new ResizeObserver(([{ contentRect }]) => plot.setSize(contentRect));
    observer.observe(element.current);
    return () => {
      observer.disconnect();
      plot.destroy();
    };
  }, [isLog, lines.length]);
  useEffect(() => {
    state.plot.setData([
      times,
      ...exact.map((series) => series.map((p) => (p === null ? null : axis.place(p)))),
    ]);
  });

  return html`
    <div class="chart" role="img" aria-label=${description}>
      <div class="plot" ref=${element}></div>
      <span class="readout" ref=${readout}></span>
    </div>`;
}

/** Whether a linear axis would press much of a curve flat against 0. */
export const wantsLog = (values, threshold) =>
  values.filter((p) => p > 0 && p < threshold / 20).length > values.length / 3;
