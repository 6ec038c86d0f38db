# @package _global_
defaults:
  - override /model: fbm
  - override /design: grid
  - _self_

description: Figure 6 (left) of Azaïs et al. (2020), aggregating sequences of orders 2 and 3 at D = 1
name: variation_figure6_left
# Equation (25) is n × the limit law's variance, as C = 1. Labels are those of Section 5.2.
replicates: 0
model: {integrations: 1}
design: {n: 100}
sweep:
  model:
    exponent: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4]
estimators:
  a2: {kind: quadratic_variation, sequence: elementary_2}
  a6: {kind: quadratic_variation, sequence: daubechies_2}
  a3: {kind: quadratic_variation, sequence: elementary_3}
  aggregated:
    kind: aggregated_variation
    sequences: [elementary_2, daubechies_2, elementary_3]
