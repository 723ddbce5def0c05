// A finished job's results from the API, in the form that results.js describes.

import { get, nullIfAbsent } from "../common/api.js";
import { Places } from "../common/places.js";

/** Enough for charts. */
export async function seriesSource(job) {
  const [outputs, places] = await Promise.all([
    get(`jobs/${job.id}/outputs`),
    job.dataset && get(`datasets/${job.dataset}/regions`),
  ]);
  return {
    job,
    outputs,
    places: new Places(places),
    percentiles: (query) => get(`jobs/${job.id}/percentiles`, query),
    observations: (query) => get(`jobs/${job.id}/observations`, query),
  };
}

export async function wholeSource(job) {
  const [series, shapes, findings, summary, text] = await Promise.all([
    seriesSource(job),
    job.dataset && get(`datasets/${job.dataset}/shapes`).catch(nullIfAbsent),
    get(`jobs/${job.id}/findings`),
    get(`jobs/${job.id}/summary`),
    get(`page/jobs/${job.id}/text`),
  ]);
  return { ...series, shapes, findings, summary, text };
}
