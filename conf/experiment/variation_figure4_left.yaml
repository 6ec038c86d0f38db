# @package _global_
defaults:
  - override /model: fbm
  - override /design: grid
  - _self_

description: Figure 4 (left) of Azaïs et al. (2020), aggregating sequences of orders 1 and 2 at D = 0
name: variation_figure4_left
# Equation (25) is n × the limit law's variance, as C = 1. Labels are those of Section 5.2.
replicates: 0
model: {integrations: 0}
design: {n: 100}
sweep:
  model:
    exponent: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4]
estimators:
  a1: {kind: quadratic_variation, sequence: elementary_1}
  a5: {kind: quadratic_variation, sequence: [-1, -2, 3]}
  a2: {kind: quadratic_variation, sequence: elementary_2}
  a6: {kind: quadratic_variation, sequence: daubechies_2}
  aggregated:
    kind: aggregated_variation
    sequences: [elementary_1, [-1, -2, 3], elementary_2, daubechies_2]
