# @package _global_
defaults:
  - override /model: separable_exponential
  - override /design: grid
  - _self_

description: Section 5.3 of Azaïs et al. (2020) on simulated fields, variations against the MLE
name: variation_fields
seed: 2020
replicates: 200
# The paper's data are unpublished. These fields have their shapes, and decays that it estimated.
cases:
  16x16: {design: {shape: [16, 16]}, model: {decay: [14.72, 15.73]}}
  57x60: {design: {shape: [57, 60]}, model: {decay: [0.877, 0.6547]}}
  400x600: {design: {shape: [400, 600]}, model: {decay: [0.877, 0.6547]}}
estimators:
  variation: {kind: separable_variation}
  mle: {kind: mle, free: [mean]}
