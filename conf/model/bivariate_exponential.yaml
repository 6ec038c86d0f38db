kind: bivariate_exponential
