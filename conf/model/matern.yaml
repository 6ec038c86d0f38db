kind: matern
smoothness: 1.5
