# Barbarossa et al., Figs. 7 and 8: six scenarios, each compared with the baseline. Run
# staged-fit.yaml first, and pass its job or folder as --fit. Without it, assumed values stand in.
# Measures follow the paper's Tables 2 and 3. A negative reduction takes back part of a measure.
dataset: germany
pooled: true
model: seir-staged
start: 2020-02-15
days: 600
runs: 100
seed: 1
initial:
  counts: [{compartment: exposed, count: 2000}]
parameters:
  susceptibility: [1, 1, 1, 1, 1, 1]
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
variants:
  - name: Baseline
  - name: Minimal intervention
    set:
      parameters.testing: 0.1
      interventions.Remote work, restaurants closed: null
      interventions.Schools closed, events cancelled: null
      interventions.Lockdown: null
  - name: High vigilance
    set: &vigilant
      parameters.testing.changes:
        - {start: 2020-03-12, to: 1, logistic_rate: 0.7}
        - {start: 2020-04-15, to: 4, ramp_days: 7}
      parameters.detected_infectiousness.changes:
        - {start: 2020-02-28, to: 0.06, ramp_days: 8}
        - {start: 2020-04-10, to: 0.03, ramp_days: 10}
  - name: Reopening        # remote work stays
    set: &reopening
      <<: *vigilant
      interventions.Schools reopen:
        start: 2020-05-04
        end: 2020-05-31
        effects: [{locations: [school], level: 1, reduction: -0.7}]
      interventions.Shops reopen:
        start: 2020-05-04
        end: 2020-05-31
        effects: [{level: 5, overall_reduction: -0.15}]
      interventions.Schools closed, events cancelled.end: 2020-05-31
      interventions.Lockdown.end: 2020-05-31
  - name: Phase-out
    set:
      <<: *reopening
      interventions.Back to work:
        start: 2020-05-18
        end: 2020-05-31
        effects:
          - {locations: [work], level: 3, reduction: -0.3}
          - {locations: [other], level: 3, overall_reduction: -0.09}
      interventions.Remote work, restaurants closed.end: 2020-05-31
  - name: Cautious phase-out  # four weeks later (assumed), and the old are shielded
    set:
      <<: *vigilant
      interventions.Schools reopen:
        start: 2020-06-01
        end: 2020-06-28
        effects: [{locations: [school], level: 1, reduction: -0.7}]
      interventions.Shops reopen:
        start: 2020-06-01
        end: 2020-06-28
        effects: [{level: 5, overall_reduction: -0.15}]
      interventions.Schools closed, events cancelled.end: 2020-06-28
      interventions.Lockdown.end: 2020-06-28
      interventions.Back to work:
        start: 2020-06-15
        end: 2020-06-28
        effects:
          - {locations: [work], level: 3, reduction: -0.3}
          - {locations: [other], level: 3, overall_reduction: -0.09}
      interventions.Remote work, restaurants closed.end: 2020-06-28
      interventions.Shielding:
        start: 2020-04-07
        ramp_days: 4
        effects: [{age_groups: [60-79, 80+], level: 6, reduction: 0.4}]
