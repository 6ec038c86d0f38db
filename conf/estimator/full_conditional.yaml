kind: full_conditional
