# Khailaie et al., Figs. 5 and 6: a year onward from the state fitted up to 6 June 2020.
kind: rt
dataset: germany
start: 2020-02-24
days: 104
runs: 100
seed: 1
repair: false              # the paper takes the reports as they are
projection:
  days: 365
  until_below: 300         # new cases a day
variants:
  - name: R as last estimated
  - {name: R = 1/3, set: {projection.rt: 0.3333}}
  - {name: R = 2/3, set: {projection.rt: 0.6667}}
  - {name: R = 1, set: {projection.rt: 1}}
  - {name: R = 4/3, set: {projection.rt: 1.3333}}
  - {name: R = 5/3, set: {projection.rt: 1.6667}}
