cases: [case.yaml]
sweep:
  wake.expansion: [0.05]
