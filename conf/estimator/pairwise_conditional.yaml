kind: pairwise_conditional
