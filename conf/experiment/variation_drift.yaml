# @package _global_
defaults:
  - override /model: fbm
  - override /design: power
  - _self_

description: Corollary 3.9 of Azaïs et al. (2020), how large a drift each sequence withstands
name: variation_drift
seed: 2020
replicates: 10000
model: {exponent: 1.0, drift: [0.0, 0.0, 2.0]}  # Brownian motion about 2t²
cases:
  infill: {design: {exponent: 1.0}}
  mixed: {framework: hybrid, design: {exponent: 0.6}}  # first differences fail condition (21)
sweep:
  design: {n: [50, 200, 800]}
estimators:
  a1: {kind: quadratic_variation, sequence: elementary_1}
  a2: {kind: quadratic_variation, sequence: elementary_2}
  a3: {kind: quadratic_variation, sequence: elementary_3}
