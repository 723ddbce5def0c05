// How far a job has come.

import { h } from "./dom.js";
import { formatNumber } from "./format.js";
import { spelledOut } from "./labels.js";

export function badge(status) {
  return h("span", { class: `status ${status}` }, spelledOut(status));
}

export function statusOf({ status, runs_done, runs_total, finished_at }) {
  if (finished_at) return badge(status);
  return h(
    "span",
    { class: "progress" },
    badge(status),
    h("progress", { value: runs_done, max: runs_total, "aria-label": "Runs done" }),
    h("small", {}, `${formatNumber(runs_done)} of ${formatNumber(runs_total)}`),
  );
}
