penalty: mic
