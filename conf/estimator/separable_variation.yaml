kind: separable_variation
