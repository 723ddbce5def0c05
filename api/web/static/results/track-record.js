// How a schedule's forecasts have fared: each against what was then reported, and their scores.

import { get } from "../common/api.js";
import { card, field, fill, h, quiet, refresher } from "../common/dom.js";
import { counted, formatDate, formatAmount, formatRange, formatShare } from "../common/format.js";
import { ALL, byInterest, metricLabel, spelledOut } from "../common/labels.js";
import { COLOURS, INK, chart, legend, translucent } from "../charts/plot.js";
import { table } from "../common/table.js";

const SCORE_COLUMNS = [
  {
    title: "Places",
    value: ({ level }) => (level === "parents" ? "Larger areas" : spelledOut(level)),
  },
  { title: "Weeks ahead", numeric: true, value: ({ horizon }) => horizon },
  { title: "Forecasts", numeric: true, minor: true, value: ({ forecasts }) => forecasts },
  { title: "WIS", numeric: true, minor: true, value: ({ wis }) => wis },
  { title: "Relative WIS", numeric: true, value: ({ relative_wis }) => relative_wis },
  ...[50, 95].map((width) => ({
    title: `In the ${width} % interval`,
    numeric: true,
    value: (score) => score[`coverage_${width}`],
    show: (score) => formatShare(score[`coverage_${width}`]),
  })),
  { title: "Bias", numeric: true, minor: true, value: ({ bias }) => bias },
];

function predictionsChart(all, horizon) {
  const predictions = all.filter((prediction) => prediction.horizon === horizon);
  const x = predictions.map(({ date }) => date);
  const at = (p) => predictions.map(({ percentiles }) => percentiles[p]);
  const bars = (low, high, width, color) => ({
    x: x.flatMap((date) => [date, date, null]),
    y: predictions.flatMap(({ percentiles }) => [percentiles[low], percentiles[high], null]),
    mode: "lines",
    line: { width, color },
    hoverinfo: "skip",
  });
  const points = (y, text, marker) => ({
    x,
    y,
    text,
    marker,
    mode: "markers",
    hoverinfo: "x+text",
  });
  const said = ({ start, percentiles: levels }) =>
    `From ${formatDate(start)}: ${formatAmount(levels[50])} (95 %: ${formatRange(levels[2.5], levels[97.5])})`;
  const observed = predictions.map((prediction) => prediction.observed);
  const traces = [
    bars(2.5, 97.5, 10, translucent(COLOURS[0], 0.18)),
    bars(25, 75, 10, translucent(COLOURS[0], 0.35)),
    points(at(50), predictions.map(said), {
      symbol: "line-ew",
      size: 10,
      line: { width: 2.5, color: COLOURS[0] },
    }),
    points(
      observed,
      observed.map((value) => `Reported: ${formatAmount(value)}`),
      { size: 6, color: INK },
    ),
  ];
  const xaxis = { type: "date", tickformat: "%-d %b", hoverformat: "%-d %b %Y", nticks: 7 };
  const layout = { hovermode: "x unified", xaxis, yaxis: { rangemode: "tozero" } };
  return chart(`Forecasts ${counted(horizon, "week")} ahead`, traces, layout, {
    class: "chart medium",
  });
}

export async function trackRecord(name) {
  const { scores } = await get(`schedules/${name}/scores`);
  if (!scores.length)
    return card(
      "Track record",
      quiet("Scores appear once the data reach a week that was forecast."),
    );
  const select = (values, label) =>
    h(
      "select",
      { onchange: () => refresh() },
      values.map((value) => h("option", { value }, label(value))),
    );
  const metric = select(byInterest(scores.map((score) => score.metric)), metricLabel);
  const horizon = select([...new Set(scores.map((score) => score.horizon))], String);
  const shown = h("div");
  const load = () =>
    get(`schedules/${name}/predictions`, { metric: metric.value, region: ALL, limit: 1000 });
  const show = ({ items }) =>
    fill(
      shown,
      predictionsChart(items, Number(horizon.value)),
      table(
        "Scores",
        SCORE_COLUMNS,
        scores.filter((score) => score.metric === metric.value),
      ),
    );
  const refresh = refresher(shown, load, show);
  refresh();
  return card(
    "Track record",
    h("div", { class: "controls" }, field("Target", metric), field("Weeks ahead", horizon)),
    legend([
      ["Whole country: median", "solid", COLOURS[0]],
      ["50 % interval", "area", translucent(COLOURS[0], 0.47)],
      ["95 % interval", "area", translucent(COLOURS[0], 0.18)],
      ["Reported", "point", INK],
    ]),
    shown,
    quiet(
      "WIS is the weighted interval score. A relative WIS below 1 beats the naive forecast of no change.",
    ),
  );
}
