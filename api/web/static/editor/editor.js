// A new job: start from an example or an earlier job, edit the scenario, and submit it.

import { address, queryString } from "../common/address.js";
import { get, post } from "../common/api.js";
import { button, failure, field, fill, h, quiet } from "../common/dom.js";
import { jobTitle } from "../common/labels.js";
import { textBox } from "./text-box.js";

const CHECK_AFTER_MILLISECONDS = 600;
const DATASET_LINE = /^dataset:.*$/m;
const TOWN = `# One town, which needs no dataset. A range is drawn anew for each run.
name: A town of 100,000
population: 100000
contacts: 8
start: 2020-10-15
days: 90
runs: 200
initial:
  counts:
    - {compartment: exposed, count: 50}
interventions:
  - name: Fewer contacts
    start: 2020-11-15
    effects:
      - reduction: {uniform: [0.3, 0.6]}
`;

/** `onChoice` finds the choice in the address. */
function startChooser(examples, jobs, mayLeave, onChoice) {
  const option = (label, query) => h("option", { value: queryString(query) }, label);
  const showAddress = () => (select.value = queryString(address.read()));
  function choose() {
    if (!mayLeave()) return showAddress();
    address.write(Object.fromEntries(new URLSearchParams(select.value)));
    onChoice();
  }
  const select = h(
    "select",
    { onchange: choose },
    option("A town", {}),
    h(
      "optgroup",
      { label: "Examples" },
      Object.keys(examples).map((example) => option(example, { example })),
    ),
    h(
      "optgroup",
      { label: "Earlier jobs" },
      jobs.map((job) => option(jobTitle(job), { job: job.id })),
    ),
  );
  showAddress();
  return field("Start from", select);
}

/** Shows and rewrites the scenario's line `dataset:`. */
function datasetChooser(datasets, box) {
  const select = h(
    "select",
    { onchange: () => box.write(box.read().replace(DATASET_LINE, `dataset: ${select.value}`)) },
    h("option", { value: "", disabled: true }, "–"),
    datasets.map(({ name }) => h("option", {}, name)),
  );
  function follow() {
    const line = box.read().match(DATASET_LINE)?.[0];
    const named = line?.match(/:\W*([\w.-]+)/)?.[1];
    select.disabled = !line;
    select.value = datasets.some(({ name }) => name === named) ? named : "";
  }
  return { element: field("Dataset", select), follow };
}

function randomToken() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

export async function editorView({ signal }) {
  const [examples, jobs, datasets] = await Promise.all([
    get("page/examples"),
    get("jobs", { limit: 50 }),
    get("datasets", { limit: 1000 }),
  ]);
  const verdictBox = h("div", { class: "verdict", role: "status" });
  let timer, idempotencyKey, original;
  const box = textBox("Scenario", () => {
    dataset.follow();
    idempotencyKey = randomToken(); // Pressing Submit twice on one text makes one job.
    clearTimeout(timer);
    timer = setTimeout(() => check().catch(complain), CHECK_AFTER_MILLISECONDS);
  });
  const dataset = datasetChooser(datasets.items, box);
  const complain = (error) => fill(verdictBox, failure(error.message));

  function mistakeItem({ line, field: name, message }) {
    const where = [line && `Line ${line}`, name].filter(Boolean).join(", ");
    return h(
      "li",
      {},
      where && [button(where, () => box.goTo(line ?? 1), { class: "link" }), ": "],
      message,
    );
  }

  async function check() {
    clearTimeout(timer);
    const text = box.read();
    const verdict = await post("v1/page/drafts", text);
    if (text !== box.read()) return verdict;
    box.mark(verdict.mistakes);
    const ready = h("span", { class: "status succeeded" }, "Ready to submit");
    fill(verdictBox, verdict.body ? ready : h("ul", {}, verdict.mistakes.map(mistakeItem)));
    return verdict;
  }

  async function submit() {
    const headers = { "Content-Type": "application/json", "Idempotency-Key": idempotencyKey };
    const { path, body, mistakes } = await check();
    if (!body) return box.goTo(mistakes[0].line ?? 1);
    const accepted = await post(path, body, headers);
    if (!signal.aborted) location.hash = accepted.jobs ? "/jobs" : `/jobs/${accepted.id}`;
  }

  async function begin() {
    const { hash } = location;
    const { job, example } = address.read();
    const text = job
      ? await get(`page/jobs/${encodeURIComponent(job)}/text`)
      : (examples[example] ?? TOWN);
    if (hash !== location.hash) return;
    box.write(text);
    original = box.read();
  }

  const mayLeave = () => box.read() === original || confirm("Discard your changes?");
  const start = startChooser(examples, jobs.items, mayLeave, () => begin().catch(complain));
  signal.addEventListener("abort", () => clearTimeout(timer));
  await begin();
  return [
    h(
      "header",
      {},
      h("h1", {}, "New job"),
      quiet("A scenario in YAML or JSON. It is checked as you type."),
    ),
    h("div", { class: "controls" }, start, dataset.element),
    box.element,
    h(
      "div",
      { class: "card submit-bar" },
      verdictBox,
      button("Submit", () => submit().catch(complain), { class: "primary" }),
    ),
  ];
}
