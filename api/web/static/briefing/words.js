// A job's results for one place, in plain words.

import { counted, formatAmount, formatDate, formatRange, formatShare } from "../common/format.js";

/** More digits would claim a precision that no forecast has. */
export function roughly(value) {
  return formatAmount(
    value == null ? null : Number(value.toPrecision(Math.abs(value) < 100 ? 2 : 3)),
  );
}

export function dated(date, period) {
  return `${period in { week: 1, month: 1 } ? `in the ${period} to` : "on"} ${formatDate(date)}`;
}

/** The last one before the fan begins, on the fan's scale. */
function lastReport({ reported, dates }) {
  const day = reported?.values.findLastIndex(
    (value, at) => value != null && reported.dates[at] < dates[0],
  );
  return day >= 0 && reported.factor === 1
    ? { date: reported.dates[day], value: reported.values[day] }
    : null;
}

function against(report, at) {
  if (at(5) > report) return "very likely higher than that";
  if (at(25) > report) return "likely higher than that";
  if (at(95) < report) return "very likely lower than that";
  return at(75) < report
    ? "likely lower than that"
    : "possibly higher than that, and possibly lower";
}

export function whatIsExpected(fan, kind, period) {
  const day = fan.percentiles[50].findLastIndex((value) => value != null);
  if (day < 0) return "The data are too few for an estimate in this place.";
  const [at, report] = [(p) => fan.percentiles[p][day], lastReport(fan)];
  const verb =
    { forecast: "The forecast is", rt: "The estimate is" }[kind] ?? "In this scenario it is";
  const highest = fan.percentiles[50].indexOf(Math.max(...fan.percentiles[50]));
  const hasPeak =
    kind !== "rt" &&
    highest > 0 &&
    fan.percentiles[50][highest] > 1.05 * Math.max(at(50), fan.percentiles[50][0]);
  const growth =
    at(5) > 1
      ? "is very likely growing"
      : at(95) < 1
        ? "is very likely shrinking"
        : "may be growing or shrinking";
  return [
    report && `The last report was ${formatAmount(report.value)}, ${dated(report.date, period)}. `,
    `${verb} about ${roughly(at(50))} ${dated(fan.dates[day], period)}`,
    report ? `: ${against(report.value, at)}.` : ".",
    fan.metric === "rt" && ` So the epidemic ${growth}.`,
    hasPeak &&
      ` The middle course is highest ${dated(fan.dates[highest], period)}, at about ${roughly(fan.percentiles[50][highest])}.`,
  ];
}

export function howSure({ percentiles }, kind) {
  const day = percentiles[50].findLastIndex((value) => value != null);
  const range = (low, high) => formatRange(percentiles[low][day], percentiles[high][day], roughly);
  return [
    day >= 0 &&
      `For that date the 90 % interval is ${range(5, 95)}: one outcome in ten should lie outside it. Half should lie within ${range(25, 75)}. `,
    kind === "forecast"
      ? "A forecast cannot foresee a new variant, new measures or a change in reporting, and the last reports may still be revised."
      : "The interval holds only if the scenario's assumptions do.",
  ];
}

/** `scores` are a schedule's for this place, by horizon. */
export function howEarlierOnesDid(scores, kind, period) {
  if (kind !== "forecast") return "This is no forecast, so it has no track record.";
  if (!scores.length)
    return "There is no track record for this place yet. A schedule keeps one, from the first report that reaches a forecast.";
  const { horizon, forecasts, coverage_95, relative_wis, bias } = scores.at(-1);
  const gain = relative_wis == null ? null : formatShare(Math.abs(1 - relative_wis));
  return [
    `Of ${counted(forecasts, "earlier forecast")} ${counted(horizon, period === "month" ? period : "week")} ahead, `,
    `${Math.round(coverage_95 * forecasts)} had the later report within their 95 % interval. `,
    gain &&
      `Their error was ${gain} ${relative_wis <= 1 ? "smaller" : "larger"} than that of assuming no change. `,
    Math.abs(bias) > 0.3 && `They tended to be too ${bias > 0 ? "high" : "low"}. `,
    forecasts < 10 && "That is too few to judge by.",
  ];
}
