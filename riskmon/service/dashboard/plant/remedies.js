// How far a mode's risk is above normal, how much of its budget is left, and the steps that would lower it.

import { html } from "../html.js";
import { Band, Budget, Increase, perYear, remedyLabel, timesNormal } from "../widgets/against-normal.js";
import { Panel, When } from "../widgets/parts.js";
import { duration, figure, probability, some } from "../words.js";

function Spending({ risk, budget }) {
  if (!budget || risk.added_risk === null) return null;
  const left = Math.max(0, 1 - risk.added_risk / budget);
  return html`
    <p>
      <meter value=${left} aria-label="Budget left"></meter>
      ${` ${Math.floor(100 * left)} % of the budget of ${figure(budget)} is left. `}
      <${Budget} risk=${risk} />
    </p>`;
}

/** It is left out for a mode that has no frequency and is as usual. */
export function AgainstNormal({ model, mode, risk: streamed, assessment }) {
  // The added risk grows between the stream's messages, and the assessment is read again meanwhile.
  const isFresher = assessment.data?.now.age_s > streamed.now.age_s;
  const risk = isFresher ? assessment.data.modes[mode] : streamed;
  const hasFrequency = risk.frequency_per_year !== null;
  if (!hasFrequency && risk.band === "green") return null;
  const measure = hasFrequency ? perYear : (p) => `probability ${probability(p)}`;
  const struck = some(risk.struck.map((mode) => `“${model.label(mode)}”`));
  const remedy = (each) => html`
    <li>
      <div>
        <b>${remedyLabel(each, model)}</b>
        <p class="quiet">
          Leaves ${measure(each.leaves)}, ${timesNormal(each.increase).toLowerCase()}
          ${each.takes_s > 0 && ` · takes ${duration(each.takes_s)}`}
          ${each.side_effects.length > 0 && ` · worsens ${some(each.side_effects.map(model.label))}`}
        </p>
      </div>
      <${Band} band=${each.band} />
    </li>`;
  // A mode with no frequency has its safing plans and its repairs, which say the same.
  const remedies = hasFrequency || !risk.danger_date ? risk.remedies : [];
  return html`
    <${Panel} title="Risk against normal" tools=${html`<b><${Increase} risk=${risk} /></b>`}>
      <div class="prose">
        <p>
          Now <b>${measure(risk.frequency_per_year ?? risk.probability)}</b>; normally ${measure(risk.baseline)}.
          ${risk.spell_start && html` Above normal since <${When} date=${risk.spell_start} />.`}
        </p>
        ${risk.struck.length > 0 && html`<p>That leaves out what follows from ${struck}.</p>`}
        <${Spending} risk=${risk} budget=${model.modes.get(mode)?.risk_budget} />
      </div>
      <ol class="rows">${remedies.map(remedy)}</ol>
    <//>`;
}
