# @package _global_
defaults:
  - override /model: exponential
  - override /design: lattice
  - _self_

description: Figure 4 of Chua, Hui and Welsh, blocks against ρ and their size
name: composite_figure4
replicates: 0
framework: increasing
design: {extent: 20000, frequency: 1}
sweep:
  model:
    # Neighbours are 1 apart, so their correlation ρ, given beside each decay, is exp(−decay).
    decay:
      - 4.60517018598809  # 0.01
      - 1.6094379124341  # 0.2
      - 0.916290731874155  # 0.4
      - 0.510825623765991  # 0.6
      - 0.22314355131421  # 0.8
      - 0.105360515657826  # 0.9
      - 0.0512932943875506  # 0.95
cases:
  w2:
    estimators: {block: &w2 {block_size: 2}, block_known_decay: *w2, block_known_variance: *w2}
  w3:
    estimators: {block: &w3 {block_size: 3}, block_known_decay: *w3, block_known_variance: *w3}
  w4:
    estimators: {block: &w4 {block_size: 4}, block_known_decay: *w4, block_known_variance: *w4}
  w5:
    estimators: {block: &w5 {block_size: 5}, block_known_decay: *w5, block_known_variance: *w5}
  w10:
    estimators: {block: &w10 {block_size: 10}, block_known_decay: *w10, block_known_variance: *w10}
  w20:
    estimators: {block: &w20 {block_size: 20}, block_known_decay: *w20, block_known_variance: *w20}
  w50:
    estimators: {block: &w50 {block_size: 50}, block_known_decay: *w50, block_known_variance: *w50}
estimators:
  mle: {kind: mle}
  block: {kind: block, block_size: 2}
  block_known_decay: {kind: block, block_size: 2, fixed: {decay: truth}}
  block_known_variance: {kind: block, block_size: 2, fixed: {variance: truth}}
