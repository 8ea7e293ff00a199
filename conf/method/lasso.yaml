penalty: lasso
