// A finished job, as both the page and the report show it.
//
// A source has `job`, `text`, `outputs`, `places`, `shapes`, `findings` and `summary`, and answers
// `percentiles(query)` and `observations(query)` as the routes of those names do.

import { card, cautions, disclosure, h, quiet } from "../common/dom.js";
import { findingsView } from "./findings.js";
import { daysAfter, formatDate, formatAmount, formatRange } from "../common/format.js";
import { MAIN_SCALARS, jobFacts, jobTitle, scalarLabel } from "../common/labels.js";
import { table } from "../common/table.js";

export function jobHeading(job, actions) {
  const { description } = job.scenario;
  const about = h(
    "div",
    {},
    h("h1", {}, jobTitle(job)),
    quiet(jobFacts(job)),
    description && h("p", {}, description),
  );
  return h("header", { class: "heading" }, about, actions);
}

export function scenarioCard(job, text) {
  const title = `The scenario, which repeats this job on Epigraph ${job.software_version}`;
  return card(
    null,
    disclosure(title, () => h("pre", { tabindex: 0 }, text)),
  );
}

function summaryCard({ summary, outputs, places }) {
  const asDate = (day) => formatDate(day == null ? null : daysAfter(outputs.dates[0], day));
  const formatOf = (name) => (name.endsWith("_day") ? asDate : formatAmount);
  const range = (low, high) => (name) =>
    formatRange(summary[name].percentiles[low], summary[name].percentiles[high], formatOf(name));
  const columns = [
    { title: places.whole, show: scalarLabel },
    {
      title: "Median",
      numeric: true,
      show: (name) => formatOf(name)(summary[name].percentiles[50]),
    },
    { title: "50 % of runs", numeric: true, minor: true, show: range(25, 75) },
    { title: "90 % of runs", numeric: true, show: range(5, 95) },
  ];
  const main = MAIN_SCALARS.filter((name) => name in summary);
  const others = Object.keys(summary).filter(
    (name) => !main.includes(name) && !name.endsWith(" anew)"),
  );
  return card(
    "Peaks and totals",
    main.length > 0 && table("Peaks and totals", columns, main),
    disclosure("All others", () => table("Other peaks and totals", columns, others)),
  );
}

/** `series` is the source's explorer. */
export function resultsView(source, series) {
  const { job, findings } = source;
  const parts = [series.large, findingsView(findings, job.kind)];
  return [
    cautions(findings.warnings),
    job.kind === "sensitivity" ? parts.reverse() : parts,
    series.small,
    summaryCard(source),
    scenarioCard(job, source.text),
  ];
}
