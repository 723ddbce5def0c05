// The list of jobs, with live progress.

import { address, queryString } from "../common/address.js";
import { get } from "../common/api.js";
import { button, card, fill, h, quiet } from "../common/dom.js";
import { counted, formatMoment } from "../common/format.js";
import { jobTitle, kindLabel } from "../common/labels.js";
import { poll } from "../common/polling.js";
import { statusOf } from "../common/status.js";
import { table } from "../common/table.js";

const PAGE_SIZE = 50;

export async function jobsView({ signal }) {
  const offset = Number(address.read().offset) || 0;
  const load = () => get("jobs", { limit: PAGE_SIZE, offset });
  const ticked = new Set(); // In the order of ticking: the first is the baseline.
  const openComparison = () => (location.hash = `/compare${queryString({ job: [...ticked] })}`);
  const compare = button("Compare", openComparison, { disabled: true });
  const [list, trouble] = [card(null), h("div")];
  let statusCells, shownJobs;

  function tickBox(job) {
    const onchange = ({ target }) => {
      if (target.checked) ticked.add(job.id);
      else ticked.delete(job.id);
      compare.disabled = ticked.size < 2;
    };
    const [id, label] = [`tick-${job.id}`, `Compare ${jobTitle(job)}`];
    const state = { checked: ticked.has(job.id), disabled: job.status !== "succeeded" };
    return h("input", { type: "checkbox", id, "aria-label": label, onchange, ...state });
  }

  const columns = [
    { title: h("span", { class: "unseen" }, "Compare"), show: tickBox },
    {
      title: "Name",
      show: (job) => h("a", { id: `open-${job.id}`, href: `#/jobs/${job.id}` }, jobTitle(job)),
    },
    { title: "Kind", minor: true, show: (job) => kindLabel(job.kind) },
    { title: "Dataset", minor: true, show: (job) => job.dataset ?? "–" },
    {
      title: "Runs",
      minor: true,
      numeric: true,
      show: (job) => job.runs_total.toLocaleString("en"),
    },
    { title: "Status", show: (job) => statusCells.get(job.id) },
    { title: "Submitted", minor: true, show: (job) => formatMoment(job.created_at) },
  ];

  function footer({ total, next }) {
    const link = (label, to) =>
      h("a", { href: `#/jobs${queryString({ offset: Math.max(0, to) })}` }, label);
    return h(
      "div",
      { class: "heading" },
      quiet(
        `${counted(total, "job")}. Tick two or more to compare them; the first is the baseline.`,
      ),
      h(
        "div",
        { class: "actions" },
        offset > 0 && link("Newer", offset - PAGE_SIZE),
        next && link("Older", offset + PAGE_SIZE),
      ),
    );
  }

  function show(page) {
    // Progress alone changes its cells and not the table, which would swallow a click under way.
    const jobs = page.items.map((job) => job.id + job.finished_at).join();
    if (jobs !== shownJobs) {
      shownJobs = jobs;
      statusCells = new Map(page.items.map((job) => [job.id, h("span")]));
      const focused = document.activeElement.id;
      const start = quiet(
        "No jobs yet. ",
        h("a", { href: "#/new" }, "Start one from an example"),
        ".",
      );
      fill(list, page.total ? [table("Jobs", columns, page.items), footer(page)] : start);
      if (focused) document.getElementById(focused)?.focus();
    }
    for (const job of page.items) fill(statusCells.get(job.id), statusOf(job));
    return page.items.every((job) => job.finished_at) ? 3000 : 700;
  }

  poll(async () => show(await load()), show(await load()), signal, trouble);
  const actions = h(
    "div",
    { class: "actions" },
    compare,
    h("a", { class: "button primary", href: "#/new" }, "New job"),
  );
  return [h("header", { class: "heading" }, h("h1", {}, "Jobs"), actions), trouble, list];
}
