kind: mle
