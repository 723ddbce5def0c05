# One of the twelve December scenarios of Kühn et al. (section 5.4).
name: December 2020, 50 % undetected, lockdown 74 %, Christmas 52 %
dataset: germany
model: secir
start: 2020-12-12
days: 30
runs: 1000
seed: 1
initial:
  cases_factor: 1.5
interventions:
  - {name: November, start: 2020-11-01, end: 2020-12-15, effects: [{overall_reduction: 0.5}]}
  - {name: Lockdown, start: 2020-12-16, end: 2020-12-23, effects: [{overall_reduction: 0.74}]}
  - {name: Christmas, start: 2020-12-24, end: 2020-12-26, effects: [{overall_reduction: 0.52}]}
  - {name: After Christmas, start: 2020-12-27, effects: [{overall_reduction: 0.74}]}
