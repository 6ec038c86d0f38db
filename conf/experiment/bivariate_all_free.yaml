# @package _global_
defaults:
  - override /model: bivariate_exponential
  - override /design: uniform
  - _self_

description: Tables 3 to 5 of Velandia et al. (2017), with all four parameters estimated
name: bivariate_all_free
seed: 2017
replicates: 1000
framework: infill
model: {variance: [0.5, 0.5]}
sweep:
  design: {n: [500, 1000]}
  model:
    decay: [15.0, 7.5, 5.0]  # practical ranges of 0.2, 0.4 and 0.6
    correlation: [0.0, 0.2, 0.5]
estimators:
  mle: {kind: mle}
