penalty: ridge
tuning: cv
