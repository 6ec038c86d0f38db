kind: separable_exponential
