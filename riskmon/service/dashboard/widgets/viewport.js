// A drawing that pans and zooms. Panning is the browser's own scrolling, which also serves touch and keys.

import { classes, html } from "../html.js";
import { useLayoutEffect, useRef, useState } from "../vendor/preact.js";

export const LEGIBLE = 0.75;
const [SMALLEST, NATURAL, LARGEST] = [0.1, 1.3, 3];
const STEP = 1.25;
const DRAG_PX = 5;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const spread = ([a, b]) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);

export const scaleToFit = ({ width, height }, room) =>
  Math.min((room.width - 2) / width, (room.height - 2) / height, NATURAL);

/**
 * The drawing opens whole. `anchor` is {x, y, place}: a point of it that the user has acted on, which is put
 * back at that place on the screen. From then on the drawing scrolls rather than become illegible.
 * `onRoom` hears of the space that there is.
 */
export function Viewport({ width, height, anchor, label, role, handlers: outer, onRoom, footer, children }) {
  const [box, drawing, state] = [useRef(), useRef(), useRef({}).current];
  const [room, setRoom] = useState(null);
  const [chosen, choose] = useState(null);
  const [isEnlarged, enlarge] = useState(false);
  const whole = room ? scaleToFit({ width, height }, room) : 1;
  const scale = (state.scale = chosen ?? Math.max(whole, anchor ? Math.min(state.scale, LEGIBLE) : 0));

  useLayoutEffect(() => {
    const observer = new ResizeObserver(() => {
      const size = { width: box.current.offsetWidth, height: box.current.offsetHeight };
      setRoom(size);
      onRoom?.(size);
    });
    observer.observe(box.current);
    return () => observer.disconnect();
  }, []);

  const onScreen = ({ x, y }) => {
    const { left, top } = drawing.current.getBoundingClientRect();
    return { x: left + x * scale, y: top + y * scale };
  };
  const bring = (point, { x, y }) => box.current.scrollBy(onScreen(point).x - x, onScreen(point).y - y);

  useLayoutEffect(() => {
    if (state.pivot) bring(state.pivot.point, state.pivot.place);
    else if (anchor?.place) bring(anchor, anchor.place);
    state.pivot = null;
    if (anchor) anchor.place = null;
  }, [scale, width, height, room]);

  function zoom(factor, { clientX, clientY } = {}) {
    const [frame, corner] = [box.current.getBoundingClientRect(), onScreen({ x: 0, y: 0 })];
    const place = { x: clientX ?? frame.left + frame.width / 2, y: clientY ?? frame.top + frame.height / 2 };
    const next = clamp(scale * factor, Math.min(SMALLEST, whole), LARGEST);
    if (next !== scale)
      state.pivot = { place, point: { x: (place.x - corner.x) / scale, y: (place.y - corner.y) / scale } };
    choose(next);
  }

  const handlers = {
    onWheel(event) {
      if (!event.ctrlKey) return;
      event.preventDefault();
      zoom(Math.exp(-clamp(event.deltaY, -25, 25) / 120), event);
    },
    onPointerDown(event) {
      Object.assign(state, { dragged: 0, last: event.pointerType === "mouse" ? event : null });
    },
    onPointerMove(event) {
      if (!state.last || event.buttons !== 1) return;
      const [dx, dy] = [state.last.clientX - event.clientX, state.last.clientY - event.clientY];
      Object.assign(state, { last: event, dragged: state.dragged + Math.hypot(dx, dy) });
      if (state.dragged > DRAG_PX) box.current.setPointerCapture(event.pointerId);
      box.current.scrollBy(dx, dy);
    },
    onPointerUp: () => (state.last = null),
    // In lower case, or Preact misnames them in browsers that have a touch screen but hide `ontouchstart`.
    ontouchstart: ({ touches }) => (state.spread = touches.length === 2 && spread(touches)),
    ontouchmove(event) {
      if (event.touches.length !== 2 || !state.spread) return;
      if (event.cancelable) event.preventDefault();
      zoom(spread(event.touches) / state.spread);
      state.spread = spread(event.touches);
    },
  };

  function onKeyDown({ key, ctrlKey, metaKey }) {
    if (key === "Escape") enlarge(false);
    else if (!ctrlKey && !metaKey && "+=-".includes(key)) zoom(key === "-" ? 1 / STEP : STEP);
  }

  return html`
    <div class=${classes("viewport", isEnlarged && "enlarged")} onKeyDown=${onKeyDown} ...${outer}>
      <div class="window">
        <div class="sheet" ref=${box} ...${handlers}>
          <svg ref=${drawing} role=${role} aria-label=${label} viewBox="0 0 ${width} ${height}"
               width=${width * scale} height=${height * scale}>${children}</svg>
        </div>
      </div>
      <footer>
        ${footer}
        <div class="choice zoom" role="group" aria-label="Zoom">
          <button aria-label="Zoom out" onClick=${() => zoom(1 / STEP)}>−</button>
          <button aria-label="Zoom in" onClick=${() => zoom(STEP)}>+</button>
          <button onClick=${() => choose(whole)}>Fit</button>
          <button aria-pressed=${isEnlarged} onClick=${() => (enlarge(!isEnlarged), choose(null))}>
            Enlarge
          </button>
        </div>
      </footer>
    </div>`;
}
