// One monitored mode: when, why, what to do, and what to watch.

import { html } from "../html.js";
import { below, get } from "../live/api.js";
import { isDoubted } from "../live/health.js";
import { useQuery } from "../live/query.js";
import { rowOf } from "../live/ranking.js";
import { revisionOf } from "../live/store.js";
import { Countdown } from "../overview/countdowns.js";
import { coneOf } from "../tree/causes.js";
import { TreePanel } from "../tree/panel.js";
import { useMemo } from "../vendor/preact.js";
import { awaitsInitiator, Caveats, Doubt, Fact, Level, Note, Panel, When } from "../widgets/parts.js";
import { bounded, figure, probability, some } from "../words.js";
import { Curve } from "./curve.js";
import { Plans } from "./plans.js";
import { Profile } from "./profile.js";
import { AgainstNormal } from "./remedies.js";
import { Symptoms } from "./symptoms.js";
import { Repairs, Watch } from "./watch.js";

function Why({ model, mode, evidence }) {
  const cone = useMemo(() => coneOf(model, mode), [model, mode]);
  if (!evidence.data) return evidence.error ? "Not available" : "…";
  const faults = evidence.data.diagnoses.filter((diagnosis) => cone.has(diagnosis.mode));
  const outages = evidence.data.outages.filter((outage) => cone.has(outage.mode) && !outage.planned);
  const applied = Object.keys(evidence.data.applied).filter((name) =>
    model.forcedBy(name).some((forced) => cone.has(forced)),
  );
  const symptoms = evidence.data.observations.filter((each) => each.state === "present");
  const unusual = evidence.data.circumstances.filter((each) => each.on !== each.default);
  const setting = ({ circumstance, on }) => `${model.label(circumstance)} (${on ? "on" : "off"})`;
  return html`
    ${faults.length ? html`<b>${some(faults.map((fault) => model.label(fault.mode)))}</b>` : "No fault"}
    ${
      faults.length > 0 &&
      html`, ${faults.length > 1 && "the last "}since <${When} date=${faults.at(-1).since} />`
    }
    ${
      outages.length > 0 &&
      html`. Out of service: <b>${some(outages.map((each) => model.equipment(each.mode)))}</b>`
    }
    ${symptoms.length > 0 && html`. Seen on the plant: <b>${some(symptoms.map((each) => each.label))}</b>`}
    ${unusual.length > 0 && html`. Circumstances: <b>${some(unusual.map(setting))}</b>`}
    ${applied.length > 0 && html`. Applied: <b>${some(applied.map(model.actionLabel))}</b>`}`;
}

function Headline({ row: { plant, mode, risk, level, alarm }, model, evidence }) {
  const { guidance, resource, function: served } = model.modes.get(mode) ?? {};
  const kind = resource ? `fault of ${resource}` : served && `failure to ${served}`;
  return html`
    <section class="headline ${level}" aria-label="Outlook">
      <${Countdown} risk=${risk} />
      <div class="subject">
        <header>
          <h2 class="line" title=${model.label(mode)}>${model.label(mode)}</h2>
          <${Level} level=${level} blinks=${alarm?.state === "unacknowledged"} />
          ${isDoubted(plant) && html`<${Doubt} />`}
          <span class="line quiet">
            ${[model.label(mode) !== mode && mode, kind].filter(Boolean).join(" · ")}
          </span>
        </header>
        <p>
          <span class="quiet">Reported</span> <${Why} model=${model} mode=${mode} evidence=${evidence} />
        </p>
        ${guidance && html`<p><span class="quiet">Guidance</span> ${guidance}</p>`}
      </div>
      ${
        risk &&
        html`
        <dl class="facts">
          ${
            risk.frequency_per_year !== null &&
            !risk.struck.length &&
            html`<${Fact} name="Events a year">${figure(risk.frequency_per_year)}<//>`
          }
          ${
            awaitsInitiator(risk)
              ? html`<${Fact} name="Normally">${figure(risk.baseline)}<//>`
              : html`
                <${Fact} name="Probability now">${bounded(risk, probability(risk.probability))}<//>
                <${Fact} name="Threshold">${probability(risk.danger_threshold)}<//>
                <${Fact} name="Criticity">${bounded(risk, figure(risk.criticity))}<//>`
          }
          <${Fact} name="Severity">${figure(risk.severity)}<//>
        </dl>`
      }
    </section>`;
}

function caveatsOf(risk, warnings) {
  const { bounds } = risk;
  const range =
    bounds &&
    `This mode is too large to work out exactly, and its figures are upper bounds. ` +
      `The probability lies between ${probability(bounds.lower)} and ${probability(bounds.upper)}.`;
  return [...new Set([range, ...warnings, ...risk.notes])];
}

function Details({ row, model, evidence }) {
  const { plant, mode, risk, level } = row;
  // The stream leaves out the episodes and the points to watch.
  const version = `${revisionOf(plant)}/${risk.now.age_s}`;
  const assessment = useQuery(row.key, version, () => get(below(plant.id, "", { mode })));
  const props = { plant, mode, risk, level, model, evidence, version, assessment };
  const notices = html`
    <${Symptoms} ...${props} />
    <${Caveats} texts=${caveatsOf(risk, assessment.data?.warnings ?? risk.warnings)} />`;
  return html`
    <div class="details">
      <div class="stack">
        ${
          awaitsInitiator(risk)
            ? html`
              <${AgainstNormal} ...${props} />
              ${notices}
              <${Panel} title="The past month and the weeks ahead" name="curve">
                <${Profile} plant=${plant} mode=${mode} />
              <//>`
            : html`<${Plans} ...${props} />${notices}<${Curve} ...${props} /><${AgainstNormal} ...${props} />`
        }
        <div class="pair"><${Watch} ...${props} /><${Repairs} ...${props} /></div>
      </div>
      <${TreePanel} key=${plant.summary.model_hash + model.isLoaded} ...${props} />
    </div>`;
}

export function ModePage({ plant, subject: mode, model, evidence }) {
  const row = rowOf(plant, mode);
  if (!row.risk && !row.alarm)
    return html`<${Note}>The daemon has no figures for a monitored mode called “${mode}”.<//>`;
  return html`
    <div class="stack mode">
      <${Headline} row=${row} model=${model} evidence=${evidence} />
      ${
        row.risk
          ? html`<${Details} row=${row} model=${model} evidence=${evidence} />`
          : html`<p class="note failure">${row.alarm.summary}</p>`
      }
    </div>`;
}
