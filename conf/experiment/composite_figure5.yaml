# @package _global_
defaults:
  - override /model: exponential
  - override /design: lattice
  - _self_

description: Figure 5 of Chua, Hui and Welsh, blocks against their size when ρ is near one
name: composite_figure5
replicates: 0
framework: increasing
design: {extent: 100000, frequency: 1}
sweep:
  model:
    # Neighbours are 1 apart, so their correlation ρ, given beside each decay, is exp(−decay).
    decay:
      - 0.105360515657826  # 0.9
      - 0.0100503358535015  # 0.99
      - 0.00100050033358353  # 0.999
  estimators:
    block: {block_size: [2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000]}
estimators:
  block: {kind: block, block_size: 2}
