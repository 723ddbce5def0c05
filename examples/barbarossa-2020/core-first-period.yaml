# Barbarossa et al., Fig. 2: the core model at the means fitted from 28 February to 11 March.
# late_detection keeps its default, anything from 0 to 1, as the paper could not determine it.
name: Core model, first period
model: seir-testing
population: 83000000
start: 2020-02-28
days: 13
runs: 200
seed: 1
initial:
  counts:                  # assumed: the paper gives no first day
    - {compartment: exposed, count: 150}
    - {compartment: detected, count: 50}
outputs:
  country: [default, rt, growth_rate]
parameters:
  transmission_rate: 1.59
  early_detection: 0.23
