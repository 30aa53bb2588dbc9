description: The student that makes the built-in model, which leans more on labels and on the thigh alone
extends: student
pretrain:
  method: {drop_share: 0.5, labelled_share: 1.3, weight: 1}
  train: {steps: 2400}
  adapt: []
