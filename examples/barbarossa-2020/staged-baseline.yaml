# Barbarossa et al., Fig. 7b: the measures of March 2020 stay all year.
# Dates and strengths follow its Table 2, with its pairs of age groups put as locations. The
# paper's fitted rates are not published, so compare the scenarios' order, not their figures.
name: Staged model, baseline
dataset: germany
model: seir-staged
start: 2020-02-15
days: 320
runs: 1                    # nothing is uncertain
initial:
  counts: [{compartment: exposed, count: 2000}]  # assumed
outputs:
  country: [default, rt, growth_rate]
  regions: []
parameters:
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
