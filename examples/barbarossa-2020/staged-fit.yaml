# Barbarossa et al., Fig. 3: the staged model fitted to cases by age up to 5 April, and run on to
# 14 April as a check. The measures are those of staged-baseline.yaml.
name: Staged model, fitted
kind: fit
dataset: germany
pooled: true
model: seir-staged
start: 2020-02-15
days: 60
runs: 200
seed: 1
initial:
  counts: [{compartment: exposed, count: {uniform: [0, 20000]}}]
unknowns: [transmission_risk, susceptibility, "initial.exposed[all][all]"]
targets:
  - observed: cases
    age_groups: [0-4, 5-14, 15-34, 35-59, 60-79, 80+]
    start: 2020-02-17
    end: 2020-04-05
    average_days: 7
parameters:
  transmission_risk: {uniform: [0, 0.2]}
  susceptibility:          # relative to those aged 35 to 59
    - {uniform: [0, 3]}
    - {uniform: [0, 3]}
    - {uniform: [0, 3]}
    - 1
    - {uniform: [0, 3]}
    - {uniform: [0, 3]}
  testing:
    value: 0.1
    changes: [{start: 2020-03-12, to: 1, logistic_rate: 0.7}]  # tenfold, most from 9 to 15 March
    weekly: [1, 1, 1, 1, 1, 0.7, 0.6]                          # the weekend effect; assumed
  detected_infectiousness:
    value: 0.1
    changes: [{start: 2020-02-28, to: 0.06, ramp_days: 8}]
interventions:             # each on a level of its own, so that they multiply
  - name: Awareness
    start: 2020-02-25
    ramp_days: 14
    effects: [{level: 2, overall_reduction: 0.2}]
  - name: Remote work, restaurants closed
    start: 2020-03-13
    ramp_days: 13
    effects:
      - {locations: [work], level: 3, reduction: 0.5}
      - {locations: [other], level: 3, overall_reduction: 0.15}
  - name: Schools closed, events cancelled
    start: 2020-03-14
    ramp_days: 3
    effects:
      - {locations: [school], level: 1, reduction: 1}
      - {level: 4, overall_reduction: 0.1}
  - name: Lockdown
    start: 2020-03-22
    ramp_days: 6
    effects: [{level: 5, overall_reduction: 0.3}]
