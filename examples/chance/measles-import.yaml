# Three travellers bring measles to a town in which too few children are vaccinated.
# The numbers are there to show the format. They are not estimates.
name: Measles in an under-vaccinated county
population: {0-4: 6000, 5-14: 12000, 15-39: 36000, 40+: 66000}
contacts:
  home: [[0.5, 0.6, 1.4, 0.3], [0.3, 1.0, 1.2, 0.8], [0.23, 0.4, 1.2, 0.7], [0.03, 0.15, 0.38, 1.5]]
  school: [[2.5, 0.3, 0.4, 0.2], [0.15, 7.5, 0.6, 0.5], [0.07, 0.2, 0.8, 0.1], [0.02, 0.09, 0.05, 0]]
  other: [[0.5, 0.5, 1.2, 1.1], [0.25, 2.0, 1.2, 1.1], [0.2, 0.4, 5.5, 3.3], [0.1, 0.2, 1.8, 4.5]]
start: 2026-02-02
days: 365
runs: 2000
seed: 1
dynamics: stochastic
dispersion: 0.3
model:
  name: measles
  compartments:
    - {name: susceptible, travels: 1}
    - {name: exposed, stages: 3, travels: 1}
    - {name: infectious, stages: 2, travels: 0.5}
    - {name: immune, travels: 1}
  parameters:
    transmission_risk: {at_least: 0, at_most: 1, default: {uniform: [0.09, 0.11]}}
    infant_coverage: {at_least: 0, at_most: 1, default: 0.82}
  definitions:
    births: total(living) / (80 * 365.25)
  forces:
    infection: {infectious: 1}
  flows:
    - {from: susceptible, to: exposed, force: infection, rate: transmission_risk}
    - {from: exposed, to: infectious, rate: 1 / 10, counts_as: [new_cases]}
    - {from: infectious, to: immune, rate: 1 / 8}
    - {to: susceptible, rate: births * (1 - infant_coverage), age_groups: [0-4], counts_as: [born]}
    - {to: immune, rate: births * infant_coverage, age_groups: [0-4], counts_as: [born]}
    - {from: living, rate: 1 / (44 * 365.25), age_groups: [40+], counts_as: [died]}
  ageing: true
  cases: new_cases
initial:
  counts:
    - {compartment: immune, age_group: 0-4, count: 4700}
    - {compartment: immune, age_group: 5-14, count: 10400}
    - {compartment: immune, age_group: 15-39, count: 33500}
    - {compartment: immune, age_group: 40+, count: 65000}
imports:
  - {date: 2026-02-09, compartment: exposed, age_group: 5-14, count: 3}
triggers:
  - name: Pupils stay at home
    metric: incidence_7d
    above: 10
    lifts_below: 2
    delay_days: 7
    effects: [{locations: [school], reduction: 0.7}]
