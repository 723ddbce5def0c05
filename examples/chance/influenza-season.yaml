# A season of influenza on the county graph, with a campaign that vaccinates the old first.
# The numbers are there to show the format. They are not estimates.
name: Influenza with vaccination
dataset: germany
start: 2020-10-01
days: 210
runs: 64
seed: 1
dynamics: stochastic
school_holidays: true
model:
  name: influenza
  compartments:
    - {name: susceptible, travels: 1}
    - {name: vaccinated, travels: 1}
    - {name: exposed, travels: 1}
    - {name: infectious, travels: 0.5}
    - {name: immune, travels: 1}
  parameters:
    transmission_risk: {at_least: 0, at_most: 1, default: {uniform: [0.038, 0.042]}}
    protection: {at_least: 0, at_most: 1, default: {uniform: [0.3, 0.6]}}
    doses_for_the_old: {description: A day in the whole country, people: true, default: 0}
    doses_for_others: {description: A day in the whole country, people: true, default: 0}
  definitions:
    risk: transmission_risk * (1 + 0.2 * cos(2 * pi * (year_time - 15) / 365))
  forces:
    infection: {infectious: 1}
  flows:
    - {from: susceptible, to: exposed, force: infection, rate: risk}
    - {from: vaccinated, to: exposed, force: infection, rate: risk * (1 - protection)}
    - {from: exposed, to: infectious, rate: 1 / 1.5, counts_as: [new_cases]}
    - {from: infectious, to: immune, rate: 1 / 3}
    - from: susceptible
      to: vaccinated
      people_a_day: doses_for_the_old
      age_groups: [60-79, 80+]
      counts_as: [new_vaccinated]
    - from: susceptible
      to: vaccinated
      people_a_day: doses_for_others
      age_groups: [5-14, 15-34, 35-59]
      counts_as: [new_vaccinated]
  cases: new_cases
  regional_outputs: [incidence_7d]
initial:
  counts: [{compartment: infectious, count: 200}]
parameters:
  # With a table of doses in the dataset, each of these would be {signal: NAME}.
  doses_for_the_old:
    value: 150000
    changes: [{start: 2020-12-01, to: 0, ramp_days: 21}]
    weekly: [1.4, 1.4, 1.4, 1.4, 1.4, 0, 0]
  doses_for_others:
    value: 0
    changes: [{start: 2020-10-26, to: 100000}, {start: 2020-12-21, to: 0}]
    weekly: [1.4, 1.4, 1.4, 1.4, 1.4, 0, 0]
trips:
  work: {value: 1, weekly: [1, 1, 1, 1, 1, 0.2, 0.1]}
