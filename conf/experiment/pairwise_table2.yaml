# @package _global_
defaults:
  - override /model: exponential
  - override /design: grid
  - _self_

description: Table 2 of Bachoc, Bevilacqua and Velandia (2019), variances as n and the lags grow
name: pairwise_table2
seed: 2019
replicates: 5000
framework: infill
model: {variance: 1.0, decay: 15.0}
sweep:
  design: {n: [51, 101, 201, 401, 801]}
estimators:
  mle: {kind: mle, bounds: &box {decay: [0.01, 2500], variance: [0.01, 5]}}
  wpmle_1: {kind: pairwise, lags: 1, bounds: *box}
  wpcmle_1: {kind: pairwise_conditional, lags: 1, bounds: *box}
  wpmle_10: {kind: pairwise, lags: 10, bounds: *box}
  wpcmle_10: {kind: pairwise_conditional, lags: 10, bounds: *box}
  wpmle_20: {kind: pairwise, lags: 20, bounds: *box}
  wpcmle_20: {kind: pairwise_conditional, lags: 20, bounds: *box}
  wpmle_30: {kind: pairwise, lags: 30, bounds: *box}
  wpcmle_30: {kind: pairwise_conditional, lags: 30, bounds: *box}
