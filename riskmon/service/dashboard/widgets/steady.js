// Keeps a list still while someone is aiming at it. The hold is short, so that a parked mouse hides nothing.

import { useRef } from "../vendor/preact.js";

const HOLD_MS = 2500;

/** Returns handlers for the element to watch, and whether it is being aimed at. */
export function useAim() {
  const until = useRef(0);
  const aim = () => (until.current = performance.now() + HOLD_MS);
  const leave = (event) => event.pointerType === "mouse" && (until.current = 0);
  return [
    { onPointerMove: aim, onPointerDown: aim, onKeyDown: aim, onPointerLeave: leave },
    performance.now() < until.current,
  ];
}

/**
 * Returns the items to draw, handlers for the list, and whether it is held. During a hold the items keep
 * their places but not their content: newcomers join the end, and those that have left stay, marked `gone`.
 */
export function useSteady(items, keyOf, scope) {
  const [handlers, isHeld] = useAim();
  const last = useRef({ items: [], scope });
  const holds = isHeld && last.current.scope === scope;
  if (holds) {
    const fresh = new Map(items.map((item) => [keyOf(item), item]));
    const kept = new Set(last.current.items.map(keyOf));
    items = [
      ...last.current.items.map((item) => fresh.get(keyOf(item)) ?? { ...item, gone: true }),
      ...items.filter((item) => !kept.has(keyOf(item))),
    ];
  }
  last.current = { items, scope };
  return [items, handlers, holds];
}
