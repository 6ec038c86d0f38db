# @package _global_
defaults:
  - override /model: matern
  - override /design: uniform
  - _self_

description: Every composite likelihood beside the MLE, for a Matérn field at random points in the plane
name: composite_plane
seed: 2024
replicates: 1000
framework: infill
model: {variance: 1.0, decay: 15.0, smoothness: 1.5}
design: {n: 500, dimension: 2}
estimators:
  mle: {kind: mle}
  pairwise: {kind: pairwise, neighbours: 5}
  pairwise_conditional: {kind: pairwise_conditional, neighbours: 5}
  full_conditional: {kind: full_conditional, neighbours: 10}
  block_10: {kind: block, block_size: 10}
  block_50: {kind: block, block_size: 50}
  vecchia_5: {kind: vecchia, neighbours: 5}
  vecchia_20: {kind: vecchia, neighbours: 20}
