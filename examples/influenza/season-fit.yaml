# Transmission that drifts week by week, fitted to a season of hospital admissions for influenza.
# The durations and priors are round numbers that show the format. docs/fitting.md gets the data.
name: Influenza in 2023/24, with drifting transmission
kind: fit
method: posterior
dataset: flu
pooled: true
start: 2023-10-01
days: 196                  # to 13 April
runs: 1000
seed: 1
model:
  name: influenza
  mixing: random
  compartments: [{name: susceptible}, {name: exposed}, {name: infectious}, {name: immune}]
  parameters:
    reproduction: {description: If the season had infected nobody, at_least: 0, default: 1.2}
    latent_days: {above: 0, default: 1.5}
    infectious_days: {above: 0, default: 2}
  forces:
    infection: {infectious: 1}
  flows:
    - from: susceptible
      to: exposed
      force: infection
      rate: reproduction / infectious_days
      counts_as: [new_infections]
    - {from: exposed, to: infectious, rate: 1 / latent_days}
    - {from: infectious, to: immune, rate: 1 / infectious_days}
initial:
  counts: [{compartment: exposed, count: {lognormal: [11.5, 1]}}]
parameters:
  reproduction:
    value: {lognormal: [0.1, 0.2]}
    walk: {every_days: 7, standard_deviation: {uniform: [0.01, 0.15]}}
unknowns: [reproduction, "initial.exposed[all][all]"]
targets:
  - observed: hospital_admissions
    metric: new_infections
    start: 2023-10-15
    reported_share: 0.005  # admissions alone cannot tell how many were infected
    delay: {mean: 5}
    noise: negative_binomial
    overdispersion: {gamma: [2, 0.002]}
