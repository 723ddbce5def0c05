# Barbarossa et al., Fig. 7a: awareness and quarantine alone.
# Dates and strengths follow its Table 2, with its pairs of age groups put as locations. The
# paper's fitted rates are not published, so compare the scenarios' order, not their figures.
name: Staged model, minimal intervention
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
  testing: 0.1
  detected_infectiousness:
    value: 0.1
    changes: [{start: 2020-02-28, to: 0.06, ramp_days: 8}]
interventions:             # each on a level of its own, so that they multiply
  - name: Awareness
    start: 2020-02-25
    ramp_days: 14
    effects: [{level: 2, overall_reduction: 0.2}]
