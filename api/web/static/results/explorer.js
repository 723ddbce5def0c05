// A job's series: the chosen one large beside the map, and the main ones small beneath.

import { atlas, mappedPlaces } from "../charts/atlas.js";
import { keptSeries, seriesChooser, seriesLabel } from "./chooser.js";
import { button, disclosure, fill, h, quiet, refresher } from "../common/dom.js";
import { fanChart, fanLegend, levelOf, reportedLabel } from "../charts/fan.js";
import { formatDate, formatAmount, formatRange } from "../common/format.js";
import { byInterest, metricLabel } from "../common/labels.js";
import { table } from "../common/table.js";

const SMALL_CHARTS = 6;

/** For each of these metrics a fan, with what was `reported` if anything was. */
export async function loadFans(source, metrics, { region, age_group }) {
  const query = { metric: metrics, region, age_group };
  const [modelled, observed] = await Promise.all([
    source.percentiles(query),
    source.observations(query),
  ]);
  return metrics.map((metric) => {
    const own = ({ series }) => series.find((one) => one.metric === metric);
    const reported = own(observed) && { ...own(observed), dates: observed.dates };
    return { metric, dates: modelled.dates, percentiles: own(modelled).percentiles, reported };
  });
}

function numbersOf({ dates, percentiles, reported }) {
  const reports = new Map(reported?.dates.map((date, day) => [date, reported.values[day]]));
  const columns = [
    { title: "Date", value: (day) => day, show: (day) => formatDate(dates[day]) },
    ...[5, 25, 50, 75, 95].map((p) => ({
      title: p === 50 ? "Median" : `${p} %`,
      numeric: true,
      value: (day) => percentiles[p][day],
    })),
    ...(reported
      ? [{ title: "Reported", numeric: true, value: (day) => reports.get(dates[day]) }]
      : []),
  ];
  return table("The chart's numbers", columns, [...dates.keys()]);
}

function smallFigure(fan, since, onChoose) {
  const { metric, dates, percentiles, reported } = fan;
  const day = percentiles[50].findLastIndex((value) => value != null);
  const spread = formatRange(percentiles[5][day], percentiles[95][day]);
  const scaled =
    reported && reported.factor !== 1 ? ` · dots: ${reportedLabel(reported).toLowerCase()}` : "";
  return h(
    "figure",
    { class: "card" },
    h(
      "figcaption",
      {},
      button(metricLabel(metric), onChoose, { class: "link" }),
      h("strong", {}, formatAmount(percentiles[50][day])),
      quiet(day < 0 ? "No estimate" : `${formatDate(dates[day])} · 90 %: ${spread}${scaled}`),
    ),
    fanChart(metricLabel(metric), [fan], {
      reported,
      level: levelOf(metric),
      since,
      size: "small",
    }),
  );
}

/** What a fit was fitted to is what its reader wants to see first. */
function fittedSeries({ targets: [target] = [] }) {
  if (!target) return {};
  const metric = target.metric ?? { deaths: "new_deaths", icu: "icu" }[target.observed];
  return { metric, region: target.regions?.[0], age_group: target.age_groups?.[0] };
}

/** `address` holds the view: it has `read()` and `write(view)`. */
export function explorer(source, address) {
  const { places, job } = source;
  const kept = keptSeries(source.outputs);
  const { date, as, ...wish } = address.read();
  const view = { date, as };
  const chooser = seriesChooser(kept, places, { ...fittedSeries(job.scenario), ...wish }, () => {
    remember();
    refresh();
  });
  const { choice } = chooser;
  const remember = () => address.write({ ...choice, ...view });
  const hasRegions = [...kept.values()].some((regions) => mappedPlaces(regions, places).length);
  const regional = hasRegions && atlas(source, kept, chooser, view, remember);
  const large = h("section", { class: "card focus" });
  const small = h("div", { class: "grid" });

  function load() {
    const isKept = (metric) => kept.get(metric).get(choice.region)?.includes(choice.age_group);
    const main = byInterest([...kept.keys()].filter(isKept)).slice(0, SMALL_CHARTS);
    return loadFans(source, [...new Set([...main, choice.metric])], choice);
  }

  function show(fans) {
    const fan = fans.find(({ metric }) => metric === choice.metric);
    const { metric, reported } = fan;
    const where = seriesLabel(choice, places);
    const interventions = places.affecting(choice.region, job.scenario.interventions);
    fill(
      large,
      h(
        "div",
        { class: "heading" },
        h("div", {}, h("h2", {}, metricLabel(metric)), quiet(where)),
        fanLegend(reported),
      ),
      fanChart(`${metricLabel(metric)}, ${where}`, [fan], {
        reported,
        interventions,
        level: levelOf(metric),
      }),
      reported && reported.factor !== 1 && quiet(explainFactor(reported.factor)),
      disclosure("Numbers", () => numbersOf(fan)),
    );
    if (small.dataset.where === where) return;
    small.dataset.where = where;
    const main = fans.length > 1 ? fans.slice(0, SMALL_CHARTS) : [];
    const since = main.find((one) => one.reported)?.reported.dates[0];
    fill(
      small,
      main.map((one) => smallFigure(one, since, () => enlarge(one.metric))),
    );
  }

  function enlarge(metric) {
    chooser.choose({ metric });
    chooser.element.scrollIntoView({ block: "nearest" });
  }

  const refreshCharts = refresher(large, load, show);

  function refresh() {
    refreshCharts();
    if (regional) regional.refresh();
  }

  refresh();
  const pair = h("div", { class: "pair" }, large, regional && regional.element);
  return { large: [chooser.element, pair], small, choice };
}

function explainFactor(factor) {
  if (factor == null)
    return "The model counts more cases than were reported, by a factor that differs by age.";
  return `The model counts ${formatAmount(factor)} cases for each reported one, and the dots are scaled to match.`;
}
