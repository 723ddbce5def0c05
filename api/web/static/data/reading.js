// How files were read: a chart for each signal, the doubts as questions, and the columns.

import { COLOURS, INK, chart, legend } from "../charts/plot.js";
import { card, cautions, disclosure, failure, field, h, quiet } from "../common/dom.js";
import { formatDate } from "../common/format.js";
import { choice, entry } from "../common/inputs.js";
import { ALL } from "../common/labels.js";
import { table } from "../common/table.js";
import { PERIODS, ROLES, UNITS } from "./words.js";

function previewCard({ signal, unit, period, place, dates, reported, values }, settings, again) {
  const describe = (key) => (value) => again(settings.describe(signal, key, value));
  const where = place === ALL ? "all regions together" : place;
  const traces = [
    { x: dates, y: values, mode: "lines", line: { color: COLOURS[0] }, name: "As jobs read it" },
    { x: dates, y: reported, mode: "markers", marker: { size: 5, color: INK }, name: "Reported" },
  ];
  const layout = {
    xaxis: { type: "date" },
    yaxis: { rangemode: "tozero" },
    hovermode: "x unified",
  };
  return card(
    signal,
    quiet(`${formatDate(dates[0])} to ${formatDate(dates.at(-1))}, ${where}`),
    chart(`${signal}, as it was read`, traces, layout, { class: "chart medium" }),
    legend([
      ["Reported", "point", INK],
      ["As jobs will read it, with gaps filled", "solid", COLOURS[0]],
    ]),
    h(
      "div",
      { class: "form" },
      field("Its numbers are", choice(UNITS, unit, describe("unit"))),
      field("They come", choice(PERIODS, period, describe("period"))),
    ),
  );
}

function questionsCard(settings, again) {
  const asked = [...settings.questions].map(([id, { file, text, answers, chosen }]) => {
    const choices = answers.map(({ label }, position) => [position, label]);
    const answer = (position) => position != null && again(settings.answer(id, position));
    return field(file ? `${file}: ${text}` : text, choice(choices, chosen, answer));
  });
  return asked.length > 0 && card("Please check", h("div", { class: "questions" }, asked));
}

function fileCard({ file, status, gives, reason, columns, rows }, settings, again) {
  const rule = settings.ruleOf(file);
  const isOpen = status === "skipped" || (rule && !rule.table && !rule.across);

  function setRole(heading, role) {
    const roles = {};
    for (const own of columns) {
      const ours = own.heading === heading ? role : own.role === role ? null : own.role;
      if (ours) (roles[ours] ??= []).push(own.heading);
    }
    const signal = roles.signal ? undefined : (rule?.signal ?? roles.value?.[0]);
    again(settings.setRule(file, { ...rule, columns: roles, signal, skip: false }));
  }

  const roleField = ({ heading, role }) =>
    field(
      `The column “${heading}”`,
      choice(ROLES, role, (chosen) => setRole(heading, chosen)),
    );
  const rename = (name) => name && again(settings.rename(file, name));
  const cells = columns.map(({ heading }, at) => ({
    title: heading || "–",
    show: (row) => row[at],
  }));
  return card(
    file,
    quiet(reason ? `Not used: ${reason}` : gives.length ? `Gives ${gives.join(", ")}` : "Not read"),
    isOpen &&
      h(
        "div",
        { class: "form" },
        rule?.signal && field("Name of the signal", entry("text", rule.signal, rename)),
        columns.slice(0, 40).map(roleField),
      ),
    rows.length > 0 &&
      disclosure("Its first rows", () => table(`First rows of ${file}`, cells, rows)),
  );
}

/** `again` inspects the files anew, after `settings` has changed. */
export function readingView(inspection, settings, again) {
  const { refusal, previews, files, warnings, dataset_yaml } = inspection;
  const where = refusal && [refusal.file, refusal.row && `row ${refusal.row}`].filter(Boolean);
  return [
    refusal && failure([...where, refusal.message].join(", ")),
    cautions([...new Set([...warnings, ...previews.flatMap((own) => own.warnings)])]),
    questionsCard(settings, again),
    previews.length > 0 &&
      h(
        "div",
        { class: "grid" },
        previews.map((preview) => previewCard(preview, settings, again)),
      ),
    files.map((file) => fileCard(file, settings, again)),
    dataset_yaml &&
      card(
        null,
        disclosure("The same as a dataset.yaml", () => h("pre", { tabindex: 0 }, dataset_yaml)),
      ),
  ];
}
