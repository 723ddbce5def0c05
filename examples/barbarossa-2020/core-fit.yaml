# Barbarossa et al., Figs. 2 and 5: the core model fitted to reported cases in three periods.
name: Core model, fitted in three periods
kind: fit
dataset: germany
pooled: true
model: seir-testing
start: 2020-02-28
days: 44                   # to 11 April
runs: 1000
seed: 1
initial:
  counts:                  # the paper gives no first day, so its exposed are fitted too
    - {compartment: exposed, count: {uniform: [0, 5000]}}
    - {compartment: detected, count: 60}
parameters:
  transmission_rate: {uniform: [0, 3]}
  early_detection: {uniform: [0, 1]}
  late_detection: {uniform: [0, 1]}
periods: [2020-03-11, 2020-03-22]
unknowns_per_period: [transmission_rate, early_detection, late_detection]
unknowns: ["initial.exposed[all][all]"]
targets:
  - {observed: cases, metric: reported, scale: linear}  # running totals, as in the paper
iterations: 300
samples: 40000
