# @package _global_
defaults:
  - override /model: matern
  - override /design: grid
  - _self_

description: Bachoc's survey, one Matérn model on a fixed domain and on a growing one
name: survey_frameworks
seed: 2020
replicates: 1000
model: {variance: 1.0, decay: 10.0, smoothness: 1.5}
# Both start from 50 points on [0, 1].
cases:
  fixed_domain: {framework: infill}
  growing_domain: {framework: increasing, design: {density: 50}}
sweep:
  design: {n: [50, 100, 200, 400, 800]}
estimators:
  mle: {kind: mle, bounds: {decay: [1, 100]}}
