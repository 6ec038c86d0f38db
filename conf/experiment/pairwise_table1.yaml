# @package _global_
defaults:
  - override /model: exponential
  - override /design: grid
  - _self_

description: Table 1 of Bachoc, Bevilacqua and Velandia (2019), quantiles against the limit law
name: pairwise_table1
seed: 2019
replicates: 5000
framework: infill
model: {variance: 1.0, decay: 15.0}
sweep:
  design: {n: [51, 101, 201, 401, 801]}
estimators:
  wpmle: {kind: pairwise, lags: 1, bounds: &box {decay: [0.01, 2500], variance: [0.01, 5]}}
  wpcmle: {kind: pairwise_conditional, lags: 1, bounds: *box}
  mle: {kind: mle, bounds: *box}
