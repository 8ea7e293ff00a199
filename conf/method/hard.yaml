penalty: hard
