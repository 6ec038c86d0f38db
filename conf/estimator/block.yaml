kind: block
block_size: 10
