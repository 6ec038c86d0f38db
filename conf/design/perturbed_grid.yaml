kind: perturbed_grid
