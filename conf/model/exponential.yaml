kind: exponential
