# No penalty, on the true model of each sample.
given:
  penalty: oracle
