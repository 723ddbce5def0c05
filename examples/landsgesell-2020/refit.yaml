# Landsgesell and Stadler's phases, fitted anew to JHU's cases and deaths up to 15 October 2020.
# docs/fitting.md shows how to import JHU's series as this dataset.
name: Germany 2020, SIRDH refitted
kind: fit
dataset: germany-jhu
pooled: true
model: sirdh
start: 2020-01-27
days: 263
runs: 500
seed: 1
solver: {method: daily}
initial:
  counts: [{compartment: infected, count: 1}]
parameters:
  transmission_rate:
    value: {uniform: [0.2, 0.4]}
    changes:
      - {start: 2020-03-21, to: {uniform: [0, 0.2]}, approach_rate: 0.15}
      - {start: 2020-05-11, to: {uniform: [0, 0.3]}, approach_rate: 0.014}
  fatality:
    value: {uniform: [0, 0.1]}
    changes:
      - {start: 2020-05-11, to: {uniform: [0, 0.1]}, approach_rate: 0.03}
unknowns:
  - transmission_rate
  - transmission_rate.changes[0].to
  - transmission_rate.changes[1].to
  - fatality
  - fatality.changes[0].to
targets:                   # whole weeks that end on 15 October
  - {observed: cases, start: 2020-01-31, average_days: 7}
  - {observed: deaths, start: 2020-01-31, average_days: 7}
