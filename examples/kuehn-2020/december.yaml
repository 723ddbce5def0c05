# The twelve December scenarios of Kühn et al. (section 5.4), as one family.
dataset: germany
model: secir
start: 2020-12-12
days: 30
runs: 1000
seed: 1
initial:
  cases_factor: 1.5
interventions:
  - {name: November, start: 2020-11-01, end: 2020-12-15, effects: [{overall_reduction: 0.5}]}
  - {name: Lockdown, start: 2020-12-16, end: 2020-12-23, effects: [{overall_reduction: 0.67}]}
  - {name: Christmas, start: 2020-12-24, end: 2020-12-26, effects: [{overall_reduction: 0.67}]}
  - {name: After Christmas, start: 2020-12-27, effects: [{overall_reduction: 0.67}]}
variants:
  - name: 50 % undetected, lockdown 67 %, Christmas 67 %
  - name: 50 % undetected, lockdown 67 %, Christmas 52 %
    set:
      interventions.Christmas.effects[0].overall_reduction: 0.52
  - name: 50 % undetected, lockdown 67 %, Christmas 26 %
    set:
      interventions.Christmas.effects[0].overall_reduction: 0.26
  - name: 50 % undetected, lockdown 74 %, Christmas 74 %
    set:
      interventions.Lockdown.effects[0].overall_reduction: 0.74
      interventions.After Christmas.effects[0].overall_reduction: 0.74
      interventions.Christmas.effects[0].overall_reduction: 0.74
  - name: 50 % undetected, lockdown 74 %, Christmas 52 %
    set:
      interventions.Lockdown.effects[0].overall_reduction: 0.74
      interventions.After Christmas.effects[0].overall_reduction: 0.74
      interventions.Christmas.effects[0].overall_reduction: 0.52
  - name: 50 % undetected, lockdown 74 %, Christmas 26 %
    set:
      interventions.Lockdown.effects[0].overall_reduction: 0.74
      interventions.After Christmas.effects[0].overall_reduction: 0.74
      interventions.Christmas.effects[0].overall_reduction: 0.26
  - name: 150 % undetected, lockdown 67 %, Christmas 67 %
    set:
      initial.cases_factor: 2.5
  - name: 150 % undetected, lockdown 67 %, Christmas 52 %
    set:
      initial.cases_factor: 2.5
      interventions.Christmas.effects[0].overall_reduction: 0.52
  - name: 150 % undetected, lockdown 67 %, Christmas 26 %
    set:
      initial.cases_factor: 2.5
      interventions.Christmas.effects[0].overall_reduction: 0.26
  - name: 150 % undetected, lockdown 74 %, Christmas 74 %
    set:
      initial.cases_factor: 2.5
      interventions.Lockdown.effects[0].overall_reduction: 0.74
      interventions.After Christmas.effects[0].overall_reduction: 0.74
      interventions.Christmas.effects[0].overall_reduction: 0.74
  - name: 150 % undetected, lockdown 74 %, Christmas 52 %
    set:
      initial.cases_factor: 2.5
      interventions.Lockdown.effects[0].overall_reduction: 0.74
      interventions.After Christmas.effects[0].overall_reduction: 0.74
      interventions.Christmas.effects[0].overall_reduction: 0.52
  - name: 150 % undetected, lockdown 74 %, Christmas 26 %
    set:
      initial.cases_factor: 2.5
      interventions.Lockdown.effects[0].overall_reduction: 0.74
      interventions.After Christmas.effects[0].overall_reduction: 0.74
      interventions.Christmas.effects[0].overall_reduction: 0.26
