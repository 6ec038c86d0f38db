# @package _global_
defaults:
  - override /model: matern
  - override /design: grid
  - _self_

description: Figure 2 of Azaïs et al. (2020), quadratic variations against their limit and exact laws
name: variation_figure2
seed: 2020
replicates: 10000
model: {variogram_scale: 3.0}
sweep:
  model: {smoothness: [0.5, 1.5, 2.5]}  # D = 0, 1, 2
  design: {n: [50, 100, 200]}
estimators:
  variation: {kind: quadratic_variation}  # the elementary sequence of order D + 1
