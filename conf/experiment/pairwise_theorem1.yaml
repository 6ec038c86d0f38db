# @package _global_
defaults:
  - override /model: exponential
  - override /design: grid
  - _self_

description: Theorem 1 of Bachoc, Bevilacqua and Velandia (2019), the WPMLE in four boxes as n grows
name: pairwise_theorem1
seed: 2019
replicates: 1000
framework: infill
model: {variance: 1.0, decay: 15.0}
sweep:
  design: {n: [201, 801, 3201, 12801]}
# The WPMLE is consistent in cases (ii) and (iv) alone, and the WPCMLE in all four.
estimators:
  wpmle_i: {kind: pairwise, lags: 1, bounds: &i {decay: [14, 16], variance: [0.01, 5]}}
  wpcmle_i: {kind: pairwise_conditional, lags: 1, bounds: *i}
  wpmle_ii: {kind: pairwise, lags: 1, bounds: &ii {decay: [0.01, 2500], variance: [0.01, 5]}}
  wpcmle_ii: {kind: pairwise_conditional, lags: 1, bounds: *ii}
  wpmle_iii: {kind: pairwise, lags: 1, bounds: &iii {decay: [14, 16]}}
  wpcmle_iii: {kind: pairwise_conditional, lags: 1, bounds: *iii}
  wpmle_iv: {kind: pairwise, lags: 1, bounds: &iv {variance: [0.01, 5]}}
  wpcmle_iv: {kind: pairwise_conditional, lags: 1, bounds: *iv}
