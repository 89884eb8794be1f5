// What a view fetches for itself, kept up to date.

import { useEffect, useRef, useState } from "../vendor/preact.js";
import { isStale } from "./health.js";

const PAUSE_MS = 250;
const RETRY_MS = 3000;

/**
 * Returns {data, error} for `key`. `load` runs again when `version` changes and every `period` seconds, one
 * request at a time. A failure withdraws the data, unless the whole page is already marked as stale.
 */
export function useQuery(key, version, load, period = 30) {
  const [result, setResult] = useState({});
  const latest = useRef({}).current;
  latest.load = load;

  useEffect(() => {
    let timer, busy, owed, ended;
    async function run() {
      clearTimeout(timer);
      owed = busy;
      if (busy) return;
      busy = true;
      const found = isStale()
        ? null
        : await latest.load().then(
            (data) => ({ data }),
            (error) => ({ error }),
          );
      busy = false;
      if (ended) return;
      if (found && !(found.error && isStale())) setResult({ key, ...found });
      timer = setTimeout(run, owed ? PAUSE_MS : found?.data ? period * 1000 : RETRY_MS);
    }
    latest.run = run;
    return () => {
      ended = true;
      clearTimeout(timer);
    };
  }, [key]);
  useEffect(() => void latest.run(), [key, version]);

  return result.key === key ? result : {};
}
