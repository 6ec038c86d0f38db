# @package _global_
defaults:
  - override /model: matern
  - override /design: grid
  - _self_

description: Theorems 12 and 13 of Bachoc's survey, a wrong fixed decay against an estimated one
name: survey_wrong_decay
seed: 2020
replicates: 2000
framework: infill
model: {variance: 1.0, decay: 10.0, smoothness: 1.5}
sweep:
  design: {n: [50, 100, 200, 400, 800]}
# All four share one limit law. The exact laws show how far from it a wrong decay stays.
estimators:
  estimated: {kind: mle, bounds: {decay: [1, 100]}}
  true_decay: {kind: mle, fixed: {decay: truth}}
  half_decay: {kind: mle, fixed: {decay: 5.0}}
  double_decay: {kind: mle, fixed: {decay: 20.0}}
