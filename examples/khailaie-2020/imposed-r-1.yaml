# Khailaie et al., Fig. 5: a year at a reproduction number of 1.
# The paper continues from its fitted state; this starts from the reported cases.
name: Germany from June 2020 at R = 1
dataset: germany
model: secir-detection
parameter_set: literature  # or italy
start: 2020-06-07
days: 365
runs: 100
seed: 1
initial:
  cases_factor: 1
parameters:
  imposed_reproduction: 1
outputs:
  country: [default, rt]
  regions: []
