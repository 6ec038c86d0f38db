kind: slepian
exponent: 1.0
