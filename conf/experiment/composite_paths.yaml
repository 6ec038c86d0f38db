# @package _global_
defaults:
  - override /model: exponential
  - override /design: lattice
  - _self_

description: Chua, Hui and Welsh's estimators along expanding, infill and hybrid paths
name: composite_paths
seed: 2024
replicates: 1000
model: {variance: 1.0, decay: 1.0}
# Each path has 200, 800 and then 3,200 points.
cases:
  expanding_200: {framework: increasing, design: {extent: 50, frequency: 4}}
  expanding_800: {framework: increasing, design: {extent: 200, frequency: 4}}
  expanding_3200: {framework: increasing, design: {extent: 800, frequency: 4}}
  infill_200: {framework: infill, design: {extent: 10, frequency: 20}}
  infill_800: {framework: infill, design: {extent: 10, frequency: 80}}
  infill_3200: {framework: infill, design: {extent: 10, frequency: 320}}
  hybrid_200: {framework: hybrid, design: {extent: 25, frequency: 8}}
  hybrid_800: {framework: hybrid, design: {extent: 50, frequency: 16}}
  hybrid_3200: {framework: hybrid, design: {extent: 100, frequency: 32}}
estimators:
  mle: {kind: mle}
  full_conditional: {kind: full_conditional}
  block: {kind: block, block_size: 5}
