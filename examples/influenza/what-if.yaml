# What if contacts had been a twentieth lower in December? Run season-fit.yaml first, and pass its
# job or folder as --fit. Each run then has the transmission of one draw from the posterior.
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
variants:
  - name: As it was
  - name: Fewer contacts in December
    set:
      interventions:
        - {start: 2023-12-01, end: 2023-12-31, effects: [{overall_reduction: 0.05}]}
