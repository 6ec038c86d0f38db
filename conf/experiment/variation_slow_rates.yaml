# @package _global_
defaults:
  - override /model: fbm
  - override /design: grid
  - _self_

description: Remark 3.5 of Azaïs et al. (2020), the slower rates of a sequence whose order is too low
name: variation_slow_rates
seed: 2020
replicates: 10000
# First differences have a variance like log(n)/n at s = 1.5, and n^(2s − 4) above.
sweep:
  model: {exponent: [1.5, 1.7, 1.9]}
  design: {n: [100, 200, 400, 800]}
estimators:
  a1: {kind: quadratic_variation, sequence: elementary_1}
  a2: {kind: quadratic_variation, sequence: elementary_2}
