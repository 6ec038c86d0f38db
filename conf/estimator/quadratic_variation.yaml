kind: quadratic_variation
