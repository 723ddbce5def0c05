// One job: its progress while it runs, and then its results.

import { address } from "./address.js";
import { get, post } from "./api.js";
import { button, card, failure, fill, h } from "./dom.js";
import { downloadMenu } from "./downloads.js";
import { explorer } from "./explorer.js";
import { poll } from "./polling.js";
import { jobHeading, resultsView, scenarioCard } from "./results.js";
import { wholeSource } from "./source.js";
import { statusOf } from "./status.js";

const PROGRESS_MILLISECONDS = 400;

export async function jobView({ id, signal, reload }) {
  const job = await get(`jobs/${id}`);
  const trouble = h("div");
  const complain = (error) => fill(trouble, failure(error.message));
  const edit = h("a", { class: "button", href: `#/new?job=${id}` }, "Edit a copy");
  const heading = (action) => jobHeading(job, h("div", { class: "actions" }, edit, action));
  if (job.status === "succeeded") {
    const source = await wholeSource(job);
    const series = explorer(source, address);
    return [
      heading(downloadMenu(job, series.choice, complain)),
      trouble,
      resultsView(source, series),
    ];
  }

  const state = h("div", { class: "state" }, statusOf(job));
  const cancel = () => post(`v1/jobs/${id}/cancel`).catch(complain);
  const outage = h("div");

  async function follow() {
    const now = await get(`jobs/${id}`);
    fill(state, statusOf(now));
    if (!now.finished_at) return PROGRESS_MILLISECONDS;
    if (!signal.aborted) reload();
  }

  if (!job.finished_at) poll(follow, PROGRESS_MILLISECONDS, signal, outage);
  return [
    heading(!job.finished_at && button("Cancel job", cancel)),
    trouble,
    outage,
    card(null, state, job.error && failure(job.error)),
    scenarioCard(job, await get(`page/jobs/${id}/text`)),
  ];
}
