"""From a composed config to a grid of checked cells, alone or joined with what a store holds."""
