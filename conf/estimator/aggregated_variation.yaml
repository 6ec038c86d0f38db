kind: aggregated_variation
