// The scenario with which each form begins: on the newest data that can serve it.

const TOWN = { population: 100000, contacts: 8 };
const AFTER_DATA = "after_data";

export const today = () => new Date().toISOString().slice(0, 10);

export function signalsOf(dataset) {
  return dataset?.summary.observations ?? {};
}

/** The model needs people and their contacts, and takes its first day from reported cases. */
export function canBeModelled({ summary }) {
  return summary.population > 0 && summary.contact_locations.length > 0;
}

/** The keys that say on whom a model runs, and how it begins. Null removes one. */
export function modelledOn(dataset) {
  const seeded = { counts: [{ compartment: "exposed", count: 50 }] };
  if (!dataset) return { dataset: null, ...TOWN, start: today(), initial: seeded };
  const hasCases = "cases" in signalsOf(dataset);
  return {
    dataset: dataset.name,
    population: null,
    contacts: null,
    start: hasCases ? AFTER_DATA : today(),
    initial: hasCases ? { cases_factor: 2 } : seeded,
  };
}

export function observedIn(dataset, wanted) {
  const names = Object.keys(signalsOf(dataset));
  const signal = [wanted, "cases"].find((name) => names.includes(name)) ?? names[0];
  return { dataset: dataset?.name ?? null, signal: signal ?? null };
}

export function lastDays(days) {
  return { start: `${AFTER_DATA}-${days}`, days };
}

export function suitable(kind, datasets) {
  const hasSignals = (dataset) => Object.keys(signalsOf(dataset)).length > 0;
  return datasets.filter(["forecast", "rt"].includes(kind) ? hasSignals : canBeModelled);
}

export function beginning(kind, datasets, { dataset: name, signal }) {
  const newestFirst = suitable(kind, datasets).toSorted((a, b) =>
    b.created_at.localeCompare(a.created_at),
  );
  const dataset = newestFirst.find((own) => own.name === name) ?? newestFirst[0];
  const observed = observedIn(dataset, signal);
  const isMonthly = signalsOf(dataset)[observed.signal]?.period === "month";
  return {
    forecast: { kind, ...observed, start: AFTER_DATA, days: isMonthly ? 92 : 28, runs: 1000 },
    rt: { kind, method: "renewal", ...observed, ...lastDays(84), runs: 1000 },
    ensemble: { name: "What if", ...modelledOn(dataset), days: 90, runs: 200 },
    search: {
      kind,
      ...modelledOn(dataset),
      days: 90,
      runs: 500,
      levers: [{ name: "Distancing", every_days: 14, reduction: [0, 0.8] }],
      limits: [{ metric: "icu", at_most: capacityOf(dataset), probability: 0.9 }],
    },
  }[kind];
}

/** Something to start from: six beds for 100,000 people. */
function capacityOf(dataset) {
  return Math.ceil((dataset?.summary.population ?? TOWN.population) * 6e-5);
}
