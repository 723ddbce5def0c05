# Scenario 3 of Kühn et al.: Germany's 401 counties from 1 September 2020.
name: Germany, September 2020
dataset: germany
model: secir
start: 2020-09-01
days: 45
runs: 1000
seed: 1
initial:
  cases_factor: 1
school_holidays: true
interventions:
  - name: Summer
    start: 2020-06-01
    end: 2020-09-30
    effects:
      - {locations: [home], level: 1, reduction: {uniform: [0.0, 0.2]}}
      - {locations: [work], level: 1, reduction: {uniform: [0.2, 0.3]}}   # working from home
      - {locations: [work], level: 1, reduction: {uniform: [0.0, 0.05]}}  # not working
      - {locations: [other], level: 1, reduction: {uniform: [0.0, 0.2]}}
      - {locations: [home, school, work, other], level: 2, reduction: {uniform: [0.0, 0.2]}}
  - name: October
    start: 2020-10-01
    end: 2020-10-31
    effects:
      - {locations: [home], level: 1, reduction: {uniform: [0.2, 0.4]}}
      - {locations: [work], level: 1, reduction: {uniform: [0.2, 0.3]}}   # working from home
      - {locations: [work], level: 1, reduction: {uniform: [0.0, 0.05]}}  # not working
      - {locations: [other], level: 1, reduction: {uniform: [0.0, 0.2]}}
      - {locations: [home, school], level: 2, reduction: {uniform: [0.2, 0.4]}}
      - {locations: [work, other], level: 2, reduction: {uniform: [0.2, 0.4]}}
triggers:
  - name: Local hot spot
    metric: infected
    above: 200             # per 100,000 living residents of a county
    days: 14
    effects:
      - {locations: [home], level: 1, reduction: {uniform: [0.4, 0.6]}}
      - {locations: [school], level: 1, reduction: 0.25}
      - {locations: [work], level: 1, reduction: {uniform: [0.2, 0.3]}}
      - {locations: [work], level: 1, reduction: {uniform: [0.1, 0.2]}}
      - {locations: [other], level: 1, reduction: {uniform: [0.6, 0.8]}}
      - {locations: [home, school], level: 2, reduction: {uniform: [0.6, 0.8]}}
      - {locations: [work, other], level: 2, reduction: {uniform: [0.6, 0.8]}}
