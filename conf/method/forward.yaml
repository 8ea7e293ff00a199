penalty: forward
