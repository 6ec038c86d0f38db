# @package _global_
defaults:
  - override /model: exponential
  - override /design: grid
  - _self_

description: Figure 1 of Azaïs et al. (2020), exponential paths at three variogram scales
name: variation_figure1
seed: 2020
replicates: 5
design: {n: 1000}
sweep:
  model: {variogram_scale: [0.1, 10.0, 100.0]}
estimators:
  variation: {kind: quadratic_variation}
store: {keep_samples: true}
