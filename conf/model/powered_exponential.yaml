kind: powered_exponential
exponent: 1.5
