# Barbarossa et al., section 2.1.2: what drives R0 and the peak of active reported cases.
name: Core model, Sobol indices
kind: sensitivity
model: seir-testing
population: 83000000
start: 2020-02-28
days: 365                  # assumed, as is the first day
runs: 4000
seed: 1
initial:
  counts: [{compartment: exposed, count: 150}]
parameters:
  transmission_rate: {uniform: [0, 3]}
  symptomatic_share: {uniform: [0, 1]}
  early_detection: {uniform: [0, 1]}
  late_detection: {uniform: [0, 1]}
scalars: [r0, peak_detected]
outputs:
  country: [detected]
