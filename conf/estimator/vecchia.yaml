kind: vecchia
