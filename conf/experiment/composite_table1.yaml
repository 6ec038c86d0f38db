# @package _global_
defaults:
  - override /model: exponential
  - override /design: lattice
  - _self_

description: Table 1 of Chua, Hui and Welsh, efficiencies on an expanding domain
name: composite_table1
replicates: 0
framework: increasing
# The ends of the domain take about 4 / (n (1 − ρ²)²) off the full conditional efficiencies.
design: {extent: 200000, frequency: 1}
sweep:
  model:
    # Neighbours are 1 apart, so their correlation ρ, given beside each decay, is exp(−decay).
    decay:
      - 2.30258509299405  # 0.1
      - 1.20397280432594  # 0.3
      - 0.693147180559945  # 0.5
      - 0.356674943938732  # 0.7
      - 0.105360515657826  # 0.9
estimators:
  mle: {kind: mle}
  full_conditional: {kind: full_conditional}
  full_conditional_known_decay: {kind: full_conditional, fixed: {decay: truth}}
  full_conditional_known_variance: {kind: full_conditional, fixed: {variance: truth}}
  block: {kind: block, block_size: 5}
  block_known_decay: {kind: block, block_size: 5, fixed: {decay: truth}}
  block_known_variance: {kind: block, block_size: 5, fixed: {variance: truth}}
