# By how much did contacts fall in November 2020? Kühn et al. found 50 %.
name: Contact reduction in October and November 2020
kind: fit
dataset: germany
model: secir
start: 2020-10-15
days: 47                   # to 30 November
runs: 200
seed: 1
initial:
  cases_factor: 2
school_holidays: true
interventions:
  - name: October
    start: 2020-10-01
    end: 2020-10-31
    effects: [{overall_reduction: {uniform: [-0.3, 0.7]}}]
  - name: November
    start: 2020-11-01
    effects: [{overall_reduction: {uniform: [-0.3, 0.7]}}]
periods: [2020-11-01]
unknowns: ["interventions.October.effects[0]", "interventions.November.effects[0]"]
targets:
  - {observed: cases, start: 2020-10-20, average_days: 7}
outputs:
  country: [default, contact_reduction]
  regions: []
starts: 1
samples: 600
