penalty: subset
