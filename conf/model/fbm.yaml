kind: fbm
exponent: 1.0
