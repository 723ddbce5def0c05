// What a signal's units and periods, and a file's columns, are called.

export const UNITS = [
  ["count", "New events, such as admissions"],
  ["stock", "A level, such as occupied beds"],
  ["rate", "A rate per 100,000 people"],
  ["share", "A share between 0 and 1"],
];
export const PERIODS = [
  ["day", "Daily"],
  ["week", "Weekly"],
  ["month", "Monthly"],
];
export const ROLES = [
  [null, "Not used"],
  ["date", "Date"],
  ["region", "Region"],
  ["value", "Number"],
  ["age_group", "Age group"],
  ["signal", "Name of the signal"],
  ["as_of", "Date of publication"],
];

export function wordFor(choices, value) {
  return new Map(choices).get(value) ?? "–";
}
