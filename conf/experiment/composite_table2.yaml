# @package _global_
defaults:
  - override /model: exponential
  - override /design: lattice
  - _self_

description: Table 2 of Chua, Hui and Welsh, variances and efficiencies under infill
name: composite_table2
replicates: 0
framework: infill
model: {variance: 1.0, decay: 1.0}
design: {extent: 2}
sweep:
  design: {frequency: [10, 100, 1000, 10000, 50000]}
estimators:
  mle: {kind: mle}
  mle_known_decay: {kind: mle, fixed: {decay: truth}}
  mle_known_variance: {kind: mle, fixed: {variance: truth}}
  full_conditional: {kind: full_conditional}
  full_conditional_known_decay: {kind: full_conditional, fixed: {decay: truth}}
  full_conditional_known_variance: {kind: full_conditional, fixed: {variance: truth}}
  block: {kind: block, block_size: 5}
  block_known_decay: {kind: block, block_size: 5, fixed: {decay: truth}}
  block_known_variance: {kind: block, block_size: 5, fixed: {variance: truth}}
