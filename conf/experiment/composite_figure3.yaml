# @package _global_
defaults:
  - override /model: exponential
  - override /design: lattice
  - _self_

description: Figure 3 of Chua, Hui and Welsh, the full conditional likelihood against ρ
name: composite_figure3
replicates: 0
framework: increasing
# The ends of the domain take about 4 / (n (1 − ρ²)²) off the full conditional efficiencies.
design: {extent: 200000, frequency: 1}
sweep:
  model:
    # Neighbours are 1 apart, so their correlation ρ, given beside each decay, is exp(−decay).
    decay:
      - 4.60517018598809  # 0.01
      - 2.30258509299405  # 0.1
      - 1.6094379124341  # 0.2
      - 1.20397280432594  # 0.3
      - 0.916290731874155  # 0.4
      - 0.693147180559945  # 0.5
      - 0.510825623765991  # 0.6
      - 0.356674943938732  # 0.7
      - 0.22314355131421  # 0.8
      - 0.105360515657826  # 0.9
      - 0.0512932943875506  # 0.95
estimators:
  mle: {kind: mle}
  full_conditional: {kind: full_conditional}
  full_conditional_known_decay: {kind: full_conditional, fixed: {decay: truth}}
  full_conditional_known_variance: {kind: full_conditional, fixed: {variance: truth}}
