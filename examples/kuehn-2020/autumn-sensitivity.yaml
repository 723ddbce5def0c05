# Which of the model's ranges matter on the county graph? Each run is simulated nine times.
name: What drives ICU beds and deaths in autumn 2020
kind: sensitivity
dataset: germany
model: secir
start: 2020-10-15
days: 45
runs: 512
seed: 1
initial:
  cases_factor: {uniform: [1.5, 2.5]}
interventions:
  - {name: October, start: 2020-10-01, end: 2020-10-31, effects: [{overall_reduction: 0.31}]}
  - {name: November, start: 2020-11-01, effects: [{overall_reduction: {uniform: [0.4, 0.6]}}]}
scalars: [peak_icu, total_new_deaths, r0]
factors:
  - interventions.November.effects[0]
  - cases_factor
  - transmission_risk      # its six age groups together
  - latent_days
  - seasonality
  - unisolated_max
  - icu_share
outputs:
  regions: []
