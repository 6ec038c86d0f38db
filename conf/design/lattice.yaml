kind: lattice
extent: 10
frequency: 10
