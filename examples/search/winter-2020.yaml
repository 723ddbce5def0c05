# What Germany had to add to October's measures, week by week, for 5,000 intensive care beds to do.
kind: search
name: Germany, winter 2020, under 5,000 beds
dataset: germany
model: secir
start: 2020-10-15
days: 109                  # to 31 January
runs: 1000
seed: 1
initial:
  cases_factor: 2
school_holidays: true
interventions:
  - name: October          # as in Kühn et al., but for good
    start: 2020-10-01
    effects:
      - {locations: [home], level: 1, reduction: {uniform: [0.2, 0.4]}}
      - {locations: [work], level: 1, reduction: {uniform: [0.2, 0.3]}}
      - {locations: [work], level: 1, reduction: {uniform: [0.0, 0.05]}}
      - {locations: [other], level: 1, reduction: {uniform: [0.0, 0.2]}}
      - {locations: [home, school], level: 2, reduction: {uniform: [0.2, 0.4]}}
      - {locations: [work, other], level: 2, reduction: {uniform: [0.2, 0.4]}}
levers:                    # on a level of its own, it takes a share of the contacts that are left
  - {name: Distancing, every_days: 7, reduction: [0, 0.9], level: 3}
limits:
  - {metric: icu, at_most: 5000, probability: 0.9}
outputs:
  regions: [icu]
