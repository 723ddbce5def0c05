# Khailaie et al., Figs. 3, 4, S1 and S2: R_t in Germany and its states, up to 6 June 2020.
name: R_t in Germany, spring 2020
kind: rt
dataset: germany
start: 2020-02-24
days: 104
runs: 100
seed: 1
repair: false              # the paper takes the reports as they are
parameter_set: literature  # or italy
detected_share: 1          # the paper also tries 0.5 and 0.2
score_projections: true
