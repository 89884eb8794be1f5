// Load-sharing advice. Set-points are shown only while they may be used.

import { html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { isStale } from "../live/health.js";
import { Caveats, Fact, Note, Panel, Table, Ticker, When } from "../widgets/parts.js";
import { duration, figure, probability } from "../words.js";

const TITLES = {
  ok: "Demand can be met",
  demand_unmet: "Demand cannot be met",
  stale: "No advice: the measurement is stale",
  no_measurement: "No advice: nothing is measured yet",
  error: "No advice",
  stopped: "No advice: the daemon has stopped",
};
const ALARMS = ["demand_unmet", "stale_measurements", "advice_failed"];
const [WIDTH, HEIGHT, MARGIN] = [240, 34, 5];

/** With enough decimals for the narrowest range in its section, so that a column lines up. */
function quantity(value, section) {
  const range = Math.min(...Object.values(section).map(({ min, max }) => max - min));
  return value
    .toFixed(Math.min(Math.max(2 - Math.floor(Math.log10(range)), 0), 20))
    .replace(/^-(?=[0.]+$)/, "");
}

const withUnit = (text, { unit }) => (unit ? `${text} ${unit}` : text);

/** Values over the horizon, between dashed lines at their bounds. */
function Trend({ values, bounds: { min, max }, label }) {
  const [low, high] = [Math.min(min, ...values), Math.max(max, ...values)];
  const y = (value) => HEIGHT - MARGIN - ((value - low) / (high - low)) * (HEIGHT - 2 * MARGIN);
  const steps = values.map((value, place) => `${place ? "V" : "M0 "}${y(value)}h${WIDTH / values.length}`);
  return html`
    <svg class="trend" viewBox="0 0 ${WIDTH} ${HEIGHT}" preserveAspectRatio="none" role="img"
      aria-label=${label}>
      <path class="bound" d="M0 ${y(min)}H${WIDTH}M0 ${y(max)}H${WIDTH}" /><path d=${steps.join("")} />
    </svg>`;
}

function Schedule({
  advice: { set_points: setPoints, failed_actuators: failed, schedule, breaches },
  control,
}) {
  const ahead = `Next ${duration(schedule.step_s * Object.values(schedule.commands)[0].length)}`;
  const known = (section, values) => Object.entries(section).filter(([name]) => Object.hasOwn(values, name));
  return html`
    <div class="pair">
      <${Panel} title="Advised set-points">
        <${Table} heads=${["Actuator", "Set-point", "Range", ahead]}>
          ${known(control.actuators, setPoints).map(
            ([name, bounds]) => html`
            <tr>
              <th scope="row">${name}</th>
              <td class="unbroken">
                <b>${withUnit(quantity(setPoints[name], control.actuators), bounds)}</b>
                ${failed.includes(name) && html` <b class="lost">✕ Failed</b>`}
              </td>
              <td class="quiet unbroken">${bounds.min} to ${bounds.max}</td>
              <td>
                <${Trend} values=${schedule.commands[name]} bounds=${bounds}
                  label="Commands planned for ${name}" />
              </td>
            </tr>`,
          )}
        <//>
      <//>
      <${Panel} title="Expected states">
        <${Table} heads=${["State", "After this step", "Range", ahead]}>
          ${known(control.states, schedule.states).map(
            ([name, bounds]) => html`
            <tr>
              <th scope="row">${name}</th>
              <td class="unbroken">
                ${withUnit(quantity(schedule.states[name][0], control.states), bounds)}
              </td>
              <td class="quiet unbroken">${bounds.min} to ${bounds.max}</td>
              <td>
                <${Trend} values=${schedule.states[name]} bounds=${bounds}
                  label="Values expected of ${name}" />
              </td>
            </tr>`,
          )}
        <//>
        ${breaches.map(
          ({ state, bound, date, by }) => html`
          <p class="note"><b class="lost">✕ ${state}</b> is ${bound === "min" ? "below its min" : "above its max"} from
            ${" "}<${When} date=${date} />, by up to ${withUnit(figure(by), control.states[state] ?? {})}.</p>`,
        )}
      <//>
    </div>`;
}

const reliability = (value) =>
  value < 0.9 ? probability(value, 5) : value < 1 && value >= 0.9999995 ? "> 0.999999" : value.toFixed(6);

export function LoadSharing({ plant: { control: advice, alarms }, model }) {
  if (!advice) return html`<${Note}>The daemon has given no advice yet.<//>`;
  const isUsable = advice.set_points && !isStale() && secondsTo(advice.valid_until) > 0;
  const isWithdrawn = advice.set_points && !isUsable;
  const level = ALARMS.map((id) => alarms.get(id)?.level).find((each) => each && each !== "none") ?? "none";
  const expected = advice.reliability;
  return html`
    <div class="stack">
      <section class="headline ${level}" aria-label="Advice">
        <div class="countdown">
          <span>Set-points valid for</span>
          <strong>
            ${isUsable ? html`<${Ticker} date=${advice.valid_until} />` : html`<span class="words quiet">None</span>`}
          </strong>
          <span>
            ${advice.measured ? html`Measured at <${When} date=${advice.measured} />` : "No measurement"}
          </span>
        </div>
        <div class="subject">
          <h2>
            ${isWithdrawn ? "No advice: the last is out of date" : (TITLES[advice.status] ?? advice.status)}
          </h2>
          <p>${!isWithdrawn && advice.message}</p>
          <p class="quiet">Weights: ${advice.weights}. riskmon advises; it commands nothing.</p>
        </div>
        ${
          isUsable &&
          html`
          <dl class="facts">
            <${Fact} name="Reliability now">${reliability(expected.now)}<//>
            <${Fact} name="In ${duration(Math.round((expected.at.age_s - advice.computed.age_s) / 60) * 60)}">
              ${reliability(expected.advised)}
            <//>
            <${Fact} name="Gain over uniform">
              ${expected.gain < 0 ? "−" : "+"}${figure(Math.abs(expected.gain))}
            <//>
          </dl>`
        }
      </section>
      <${Caveats} texts=${advice.warnings} />
      ${isUsable && html`<${Schedule} advice=${advice} control=${model.control} />`}
    </div>`;
}
