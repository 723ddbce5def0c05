# A model of one's own, on the county graph: vaccination, waning immunity and a second variant.
# The numbers are there to show the format. They are not estimates.
name: Vaccination against a second variant
dataset: germany
start: 2020-10-15
days: 300
runs: 48
seed: 1
model:
  name: two-variants
  compartments:
    - {name: susceptible, travels: 1}
    - {name: vaccinated, travels: 1}
    - {name: exposed_wild, stages: 2, travels: 1}
    - {name: exposed_variant, stages: 2, travels: 1}
    - {name: infectious_wild, travels: 0.5}
    - {name: infectious_variant, travels: 0.5}
    - {name: immune, stages: 3, travels: 1}
    - {name: dead, dead: true}
  stocks:
    infectious: [infectious_wild, infectious_variant]
  age_groups: [0-14, 15-59, 60-79, 80+]
  parameters:
    transmission_risk: {at_least: 0, at_most: 1, default: {uniform: [0.04, 0.05]}}
    variant_advantage: {at_least: 0, default: {triangular: [1.2, 1.4, 1.7]}}
    variant_share: {description: Of the first day's cases, at_least: 0, at_most: 1, default: 0.001}
    latent_days: {above: 0, default: 3}
    infectious_days: {above: 0, default: {gamma: [100, 0.05]}}
    immune_days: {above: 0, default: {lognormal: [5.7, 0.2]}}
    fatality: {at_least: 0, at_most: 1, default: [0, 0.0007, 0.015, 0.08]}
    vaccination_rate: {description: Per susceptible person and day, at_least: 0, default: 0}
    protection_wild: {at_least: 0, at_most: 1, default: 0.9}
    protection_variant:
      at_least: 0
      at_most: 1
      default: {normal: [0.7, 0.1], within: [0.3, 0.9]}
  definitions:
    risk: transmission_risk * (1 + 0.2 * cos(2 * pi * year_time / 365))
  forces:
    wild: {infectious_wild: 1}
    variant: {infectious_variant: variant_advantage}
  flows:
    - {from: susceptible, to: exposed_wild, force: wild, rate: risk}
    - {from: susceptible, to: exposed_variant, force: variant, rate: risk}
    - {from: vaccinated, to: exposed_wild, force: wild, rate: risk * (1 - protection_wild)}
    - {from: vaccinated, to: exposed_variant, force: variant, rate: risk * (1 - protection_variant)}
    - {from: susceptible, to: vaccinated, rate: vaccination_rate, counts_as: [new_vaccinated]}
    - {from: vaccinated, to: susceptible, rate: 1 / immune_days}
    - {from: exposed_wild, to: infectious_wild, rate: 1 / latent_days, counts_as: [new_cases]}
    - from: exposed_variant
      to: infectious_variant
      rate: 1 / latent_days
      counts_as: [new_cases, new_variant_cases]
    - {from: infectious_wild, to: immune, rate: (1 - fatality) / infectious_days}
    - {from: infectious_variant, to: immune, rate: (1 - fatality) / infectious_days}
    - {from: infectious_wild, to: dead, rate: fatality / infectious_days, counts_as: [new_deaths]}
    - {from: infectious_variant, to: dead, rate: fatality / infectious_days, counts_as: [new_deaths]}
    - {from: immune, to: susceptible, rate: 1 / immune_days}
  cases: new_cases
  from_cases:
    infections: {exposed_wild: 1 - variant_share, exposed_variant: variant_share}
    dead: dead
  regional_outputs: [incidence_7d]
initial:
  cases_factor: 2
parameters:
  vaccination_rate:          # by age group of the dataset: the oldest first
    value: 0
    changes:
      - {start: 2020-12-27, to: [0, 0, 0.001, 0.001, 0.003, 0.02], ramp_days: 21}
      - {start: 2021-04-01, to: [0, 0, 0.01, 0.012, 0.02, 0.02], ramp_days: 21}
interventions:
  - {name: Distancing, start: 2020-10-01, effects: [{level: 2, overall_reduction: 0.25}]}
triggers:
  - name: Local brake
    metric: incidence_7d
    above: 150
    days: 14
    effects: [{reduction: 0.6}]
outputs:
  country: [default, rt]
