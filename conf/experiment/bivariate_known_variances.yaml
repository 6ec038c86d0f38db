# @package _global_
defaults:
  - override /model: bivariate_exponential
  - override /design: uniform
  - _self_

description: Tables 1 and 2 of Velandia et al. (2017), the correlation and decay with known variances
name: bivariate_known_variances
seed: 2017
replicates: 1000
framework: infill
model: {variance: [1.0, 1.0]}
sweep:
  design: {n: [200, 500]}
  model:
    decay: [15.0, 7.5, 5.0]  # practical ranges of 0.2, 0.4 and 0.6
    correlation: [0.0, 0.2, 0.5]
estimators:
  mle: {kind: mle, fixed: {variance: truth}}
