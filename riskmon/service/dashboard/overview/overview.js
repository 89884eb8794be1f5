// All plants at a glance.

import { html } from "../html.js";
import { secondsTo } from "../live/clock.js";
import { isDoubted } from "../live/health.js";
import { rankedModes, rankedPlants } from "../live/ranking.js";
import { link } from "../route.js";
import { useState } from "../vendor/preact.js";
import { Band, Budget } from "../widgets/against-normal.js";
import { Doubt, Level, Panel, Ticker, usePaging } from "../widgets/parts.js";
import { useSteady } from "../widgets/steady.js";
import { Countdowns } from "./countdowns.js";
import { matches, ModeTable, Search } from "./mode-table.js";

const PAGE = 12;

function Tile({ plant }) {
  if (!plant.summary) return html`<li class="tile gone">${plant.id}</li>`;
  const { alarm_level: level, next_danger_date: date, unacknowledged } = plant.summary;
  const { band, next_budget_date: budgetDate } = plant.summary;
  return html`
    <li>
      <a class="tile ${level}" href=${link(plant.id)}>
        <b class="line" title=${plant.id}>${plant.id}</b>
        <span class="line">${
          !date
            ? budgetDate
              ? html`<${Budget} lead="Budget" risk=${{ budget_date: budgetDate }} />`
              : html`<span class="quiet">No danger date</span>`
            : secondsTo(date) > 0
              ? html`<span class="quiet">Danger in</span> <${Ticker} date=${date} />`
              : "In danger"
        }</span>
        <span class="line">
          <${Level} level=${level} blinks=${unacknowledged > 0} /> ${isDoubted(plant) && html`<${Doubt} />`}
          ${band && band !== "green" && html` <${Band} band=${band} />`}
        </span>
      </a>
    </li>`;
}

function Plants() {
  const [search, setSearch] = useState("");
  const found = rankedPlants().filter((plant) => matches(search, plant.id));
  const [first, more] = usePaging(found, PAGE);
  const [shown, handlers] = useSteady(first, (plant) => plant.id, search);
  const tools = rankedPlants().length > PAGE && html`<${Search} label="Find a plant" search=${setSearch} />`;
  return html`
    <${Panel} title="Plants" tools=${tools}>
      <ul class="tiles" ...${handlers}>
        ${shown.map((plant) => html`<${Tile} key=${plant.id} plant=${plant} />`)}
      </ul>
      ${more}
    <//>`;
}

export const Overview = () => html`
  <div class="stack">
    <${Countdowns} rows=${rankedModes()} />
    <${Plants} />
    <${ModeTable} rows=${rankedModes()} withPlants />
  </div>`;
