# The low and high paths of Prajapati (2008), Table 5.1, and one draw between them.
periods: 12
between:
  low:
    - product: cooling unit
      values: [823, 827, 833, 633, 819, 831, 1018, 1013, 1032, 1365, 1054, 1190]
  high:
    - product: cooling unit
      values: [982, 894, 821, 844, 837, 989, 1002, 790, 1130, 1409, 1390, 1250]
