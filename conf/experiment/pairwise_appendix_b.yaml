# @package _global_
defaults:
  - override /model: exponential
  - override /design: uniform
  - _self_

description: Appendix B of Bachoc, Bevilacqua and Velandia (2019), a variance that stays random
name: pairwise_appendix_b
seed: 2019
replicates: 2000
framework: infill
model: {variance: 1.0, decay: 3.0}
design: {dimension: 2}
sweep:
  design: {n: [50, 100, 200, 400, 800]}
# The correlation is known, so each estimate is a quadratic form and has an exact law.
estimators:
  mle: {kind: mle, fixed: &known {decay: truth}}
  wpmle_all: {kind: pairwise, weights: constant, fixed: *known}
  wpmle_near: {kind: pairwise, weights: triangular, cutoff: 0.2, fixed: *known}
