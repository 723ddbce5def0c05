// Two or more jobs: in one chart, side by side on one scale, and run by run against the first.

import { address } from "./address.js";
import { get } from "./api.js";
import { keptSeries, seriesChooser, seriesLabel } from "./chooser.js";
import { card, disclosure, fill, h, quiet, refresher, warning } from "./dom.js";
import { loadFans } from "./explorer.js";
import { fanChart, legendOfFans, levelOf } from "./fan.js";
import { formatNumber, formatRange, formatShare } from "./format.js";
import { MAIN_SCALARS, jobTitle, metricLabel, scalarLabel } from "./labels.js";
import { seriesSource } from "./source.js";
import { table } from "./table.js";

function keptByAll(sources) {
  const [first, ...others] = sources.map(({ outputs }) => keptSeries(outputs));
  for (const [metric, regions] of first) {
    for (const [region, ages] of regions) {
      const shared = ages.filter((age) => others.every((kept) => kept.get(metric)?.get(region)?.includes(age)));
      if (shared.length) regions.set(region, shared);
      else regions.delete(region);
    }
    if (!regions.size) first.delete(metric);
  }
  return first;
}

function differencesCard(name, { scalars, warnings }) {
  const signed = (value) => (value > 0 ? "+" : "") + formatNumber(value);
  const levels = (scalar) => scalars[scalar].difference.percentiles;
  const columns = [
    { title: "Whole population", show: (scalar) => scalarLabel(scalar).replace("date of peak", "days to peak") },
    { title: "Median difference", numeric: true, show: (scalar) => signed(levels(scalar)[50]) },
    { title: "90 % of runs", numeric: true, show: (scalar) => formatRange(levels(scalar)[5], levels(scalar)[95], signed) },
    { title: "Median ratio", numeric: true, minor: true, show: (scalar) => formatNumber(scalars[scalar].ratio?.percentiles[50]) },
    { title: "Runs that are lower", numeric: true, minor: true, show: (scalar) => formatShare(scalars[scalar].probability_lower) },
  ];
  const main = MAIN_SCALARS.filter((scalar) => scalar in scalars);
  const others = Object.keys(scalars).filter((scalar) => !main.includes(scalar));
  return card(
    `${name}, against the baseline`,
    warnings.map((message) => warning(message)),
    table(name, columns, main),
    disclosure("All others", () => table(name, columns, others)),
  );
}

export async function compareView() {
  const ids = address.all("job").map(encodeURIComponent);
  if (ids.length < 2) throw new Error("A comparison needs two or more jobs. Tick them in the list of jobs.");
  const [sources, comparisons] = await Promise.all([
    Promise.all(ids.map(async (id) => seriesSource(await get(`jobs/${id}`)))),
    Promise.all(ids.slice(1).map((id) => get(`jobs/${id}/comparison`, { baseline: ids[0] }))),
  ]);
  const kept = keptByAll(sources);
  if (!kept.size) throw new Error("These jobs have no series in common.");
  const [{ places }] = sources;
  const titles = sources.map(({ job }) => jobTitle(job));
  const names = titles.map((title, at) => (titles.indexOf(title) < at ? `${title} (${at + 1})` : title));
  const [together, apart] = [h("section", { class: "card" }), h("div", { class: "grid" })];
  const { element, choice } = seriesChooser(kept, places, address.read(), () => {
    address.write({ job: ids, ...choice });
    refresh();
  });

  async function fanOf(source, position) {
    const [fan] = await loadFans(source, [choice.metric], choice);
    return { ...fan, name: names[position], position };
  }

  function show(fans) {
    const [title, level] = [metricLabel(choice.metric), levelOf(choice.metric)];
    const where = quiet(`${seriesLabel(choice, places)} · medians, with 90 % of runs`);
    fill(
      together,
      h("div", { class: "heading" }, h("div", {}, h("h2", {}, title), where), legendOfFans(fans)),
      fanChart(title, fans, { level }),
    );
    const highest = fans.flatMap((fan) => fan.percentiles[95]).reduce((a, b) => Math.max(a, b));
    const top = fans.some((fan) => fan.percentiles[5].some((value) => value < 0)) ? undefined : highest;
    const figure = (fan) => {
      const { job } = sources[fan.position];
      const interventions = places.affecting(choice.region, job.scenario.interventions);
      return h(
        "figure",
        { class: "card" },
        h("figcaption", {}, h("a", { href: `#/jobs/${job.id}` }, fan.name)),
        fanChart(`${title}, ${fan.name}`, [fan], { reported: fan.reported, interventions, level, top, small: true }),
      );
    };
    fill(apart, fans.map(figure));
  }

  const refresh = refresher(together, () => Promise.all(sources.map(fanOf)), show);
  refresh();
  return [
    h("header", {}, h("h1", {}, "Comparison"), quiet(`The baseline is “${names[0]}”. Differences are between runs of the same number.`)),
    element,
    together,
    apart,
    comparisons.map((comparison, position) => differencesCard(names[position + 1], comparison)),
  ];
}
