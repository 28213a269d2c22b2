format_version: 1
cases: [paper-small]
sweep:
  wake.expansion: [0.05]
