# @package _global_
defaults:
  - override /model: fbm
  - override /design: grid
  - _self_

description: Figure 5 of Azaïs et al. (2020), the asymptotic variance of each sequence at D = 1
name: variation_figure5
# Equation (25) is n × the limit law's variance, as C = 1. Labels are those of Section 5.2.
replicates: 0
model: {integrations: 1}
design: {n: 100}
sweep:
  model:
    exponent: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4,
               1.5, 1.6, 1.7, 1.8, 1.9]
estimators:
  a2: {kind: quadratic_variation, sequence: elementary_2}
  a3: {kind: quadratic_variation, sequence: elementary_3}
  a4: {kind: quadratic_variation, sequence: elementary_4}
  a6: {kind: quadratic_variation, sequence: daubechies_2}
  a7: {kind: quadratic_variation, sequence: daubechies_3}
