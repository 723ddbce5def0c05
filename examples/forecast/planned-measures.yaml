# With the seed of four-weeks.yaml, each run differs from its twin there by these measures alone.
kind: forecast
name: Four weeks ahead, with planned measures
dataset: germany
start: 2020-10-15
days: 28
runs: 1000
seed: 1
interventions:
  - name: Leisure venues close
    start: 2020-10-26
    ramp_days: 3
    effects:
      - {locations: [other], reduction: {uniform: [0.3, 0.6]}}
